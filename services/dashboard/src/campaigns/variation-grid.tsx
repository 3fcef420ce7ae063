import type { VNode } from 'preact';
import type { Comparison, Report, Variation } from '../api/answers';
import { chance, fixed, NONE, percent, signedPercent } from '../format/numbers';
import { colourName, Swatch } from '../parts/colours';
import { Clipped, Grid, type GridColumn } from '../parts/grid';

export function VariationGrid({ report }: { report: Report }): VNode {
  return (
    <Grid label="Variations" columns={variationColumns(report, report.variations)} items={report.variations} stacks />
  );
}

/** The intervals of all of `shown` are drawn to one scale. */
export function variationColumns(
  { metric, control, variations }: Report,
  shown: readonly Variation[],
): GridColumn<Variation>[] {
  const ends = shown.flatMap((it) => it[metric].interval ?? []);
  const scale = { min: Math.min(0, ...ends), max: Math.max(0, ...ends) };
  const colourOf = (name: string): string => colourName(variations.findIndex(({ variation }) => variation === name));
  // Colour is kept for an interval that leaves out zero, and then only if the verdict bears it out.
  const toneOf = ({ variation: name, [metric]: { interval } }: Variation): string => {
    if (interval === null) return 'muted';
    const { standing } = variations.find(({ variation }) => variation === name) ?? {};
    return interval[0] > 0 && standing === 'better'
      ? 'good'
      : interval[1] < 0 && standing === 'worse'
        ? 'bad'
        : 'unsure';
  };
  return [
    {
      title: 'Variation',
      class: 'lead',
      cell: ({ variation }) => (
        <>
          <Swatch colour={colourOf(variation)} />
          <Clipped text={variation} />
        </>
      ),
    },
    { title: 'Visitors', class: 'number minor', cell: ({ visitors }) => fixed(visitors) },
    { title: 'Conversions', class: 'number minor', cell: ({ conversions }) => fixed(conversions) },
    {
      title: 'Rate',
      class: metric === 'rate' ? 'number strong' : 'number minor',
      cell: ({ rate }) => percent(rate.mean, 2),
    },
    { title: 'Revenue', class: 'number minor', cell: ({ revenue }) => fixed(revenue, 2) },
    {
      title: 'Per visitor',
      class: metric === 'rate' ? 'number minor' : 'number strong',
      cell: (it) => fixed(it.revenuePerVisitor.mean, 2),
    },
    {
      title: 'Lift',
      class: 'number strong',
      cell: (it) => <span class={toneOf(it)}>{signedPercent(it[metric].lift)}</span>,
    },
    {
      title: '95% interval',
      class: 'interval',
      cell: (it) => (
        <Interval
          {...it[metric]}
          {...scale}
          tone={toneOf(it)}
          reason={it.variation === control ? 'baseline' : it[metric].reason}
        />
      ),
    },
    { title: 'Chance to win', class: 'number', cell: (it) => chance(it[metric].chanceToWin) },
  ];
}

function Interval(props: Comparison & { min: number; max: number; tone: string }): VNode {
  const { lift, interval, reason, min, max, tone } = props;
  if (lift === null || interval === null) return <span class="muted">{reason ?? NONE}</span>;
  const at = (value: number): string => `${2 + (96 * (value - min)) / (max - min)}%`;
  return (
    <span class="interval-parts">
      <svg class={tone} aria-hidden="true">
        <line class="zero" x1={at(0)} x2={at(0)} y1="0" y2="100%" />
        <line class="span" x1={at(interval[0])} x2={at(interval[1])} y1="50%" y2="50%" />
        <circle cx={at(lift)} cy="50%" r="3.5" />
      </svg>
      <span>
        {signedPercent(interval[0])} to {signedPercent(interval[1])}
      </span>
    </span>
  );
}
