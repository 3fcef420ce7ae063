import { type Counts, NO_COUNTS, sumByVariation } from '@windrow/postgres';
import { type Arm, compare, meanOf, sampleRatioOf, winnerOf } from '@windrow/statistics';
import type { ReportCounts } from './read-report';
import type { ReportParameters } from './report-parameters';
import type { Report } from './schemas';

/** Adds the statistics to the counts. Every list of variations has them all, in one order. */
export function writeReport(
  { goal, goals, design, parts, groups, series }: ReportCounts,
  asked: ReportParameters,
): Report {
  const { metric, scale } = asked;
  const options = { scale, priorDeviation: asked.prior === 'normal' ? asked.priorDeviation : undefined };
  const controlAt = design.variations.indexOf(design.control);

  const armsOf = (counts: readonly Counts[] = []): Arm[] => {
    const sums = sumByVariation(counts);
    return design.variations.map((variation) => {
      const { visitors, conversions, revenue, revenueSquares } = sums.get(variation) ?? NO_COUNTS;
      return { variation, visitors, conversions, revenue, revenueSquares };
    });
  };
  const compared = (arms: Arm[]): Report['variations'] =>
    arms.map((arm) => ({
      ...arm,
      rate: compare(arms[controlAt], arm, 'rate', options),
      revenuePerVisitor: compare(arms[controlAt], arm, 'revenuePerVisitor', options),
    }));

  const arms = armsOf(parts);
  const sampleRatio = sampleRatioOf(arms.map((arm) => ({ ...arm, weight: design.weightOf(arm.variation) })));
  const countsByStep = grouped(series?.counts ?? [], ({ step }) => step);
  return {
    goal,
    goals,
    control: design.control,
    metric,
    scale,
    ...winnerOf(arms[controlAt], arms.toSpliced(controlAt, 1), sampleRatio, asked),
    excludedVisitors: parts.reduce((sum, { excluded }) => sum + excluded, 0),
    sampleRatio,
    variations: compared(arms),
    breakdown:
      groups &&
      [...grouped(groups, ({ group, value }) => `${group} ${value}`).values()]
        .filter((counts) => counts.some(({ visitors }) => visitors > 0))
        .map((counts) => ({ value: counts[0].value, group: counts[0].group, variations: compared(armsOf(counts)) })),
    // Means only. A test at each of many steps would find something by chance.
    series: series?.starts.map((start, step) => ({
      start,
      variations: armsOf(countsByStep.get(step)).map((arm) => ({
        ...arm,
        rate: { mean: meanOf(arm, 'rate') },
        revenuePerVisitor: { mean: meanOf(arm, 'revenuePerVisitor') },
      })),
    })),
  };
}

/** In order of first appearance. */
function grouped<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group === undefined) groups.set(keyOf(item), [item]);
    else group.push(item);
  }
  return groups;
}
