import { type Counts, LEFT_OUT, NO_COUNTS, sumByVariation } from '@windrow/postgres';
import { type Arm, compare, judge, meanOf, sampleRatioOf, winnerOf } from '@windrow/statistics';
import type { ReportCounts } from './read-report';
import type { ReportParameters } from './report-parameters';
import type { Report } from './schemas';

/** Adds the statistics to the counts. Every list of variations has them all, in one order. */
export function writeReport(
  { campaign, goal, cap, design, parts, groups, series }: ReportCounts,
  asked: ReportParameters,
): Omit<Report, 'unmatched'> {
  const { metric, scale, minConversions } = asked;
  const options = { scale, priorDeviation: asked.prior === 'normal' ? asked.priorDeviation : undefined };
  const controlAt = design.variations.indexOf(design.control);

  const armsOf = (counts: readonly Counts[] = []): Arm[] => {
    const sums = sumByVariation(counts);
    return design.variations.map((variation) => {
      const { visitors, conversions, revenue, revenueSquares } = sums.get(variation) ?? NO_COUNTS;
      return { variation, visitors, conversions, revenue, revenueSquares };
    });
  };
  const compared = (arms: Arm[]): Omit<Report['variations'][number], 'standing'>[] =>
    arms.map((arm) => ({
      ...arm,
      rate: compare(arms[controlAt], arm, 'rate', options),
      revenuePerVisitor: compare(arms[controlAt], arm, 'revenuePerVisitor', options),
    }));

  const arms = armsOf(parts);
  const sampleRatio = sampleRatioOf(arms.map((arm) => ({ ...arm, weight: design.weightOf(arm.variation) })));
  const [control, others] = [arms[controlAt], arms.toSpliced(controlAt, 1)];
  const standings = new Map(judge(control, others, sampleRatio, asked).map((it) => [it.variation, it.standing]));
  const countsByStep = grouped(series?.counts ?? [], ({ step }) => step);
  return {
    goal,
    goals: campaign.goals,
    control: design.control,
    metric,
    scale,
    ...winnerOf(control, others, sampleRatio, asked),
    minConversions,
    excludedVisitors: parts.reduce((sum, { excluded }) => sum + excluded, 0),
    leftOut: design.leftOut && {
      variations: [...design.leftOut],
      visitors: sumByVariation(parts).get(LEFT_OUT)?.visitors ?? 0,
    },
    cap: cap && { percentile: asked.cap as number, ...cap },
    sampleRatio,
    variations: compared(arms).map((arm) => ({ ...arm, standing: standings.get(arm.variation) ?? null })),
    breakdown:
      groups &&
      [...grouped(groups, ({ group, value }) => `${group} ${value}`).values()]
        .filter((counts) => counts.some(({ visitors, variation }) => visitors > 0 && variation !== LEFT_OUT))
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
