import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Omission, Series, Table } from '../api/answers';
import { TimeChart } from '../chart/time-chart';
import { narrowed } from '../filter/value-filter';
import { exact, NONE, percent, significant } from '../format/numbers';
import { COLOUR_COUNT } from '../parts/colours';
import { Answered, Empty } from '../parts/states';
import { type Range, spacingMs, stepName } from '../range/range';
import { BOUNCES, isShare, type Measure, tickOf, uses, whyOmitted } from './measures';
import { linesOf, type SeriesQuery } from './series-lines';
import { useSeries, useTotals } from './use-roll-ups';

interface TableChartProps {
  readonly table: Table;
  readonly range: Range;
  readonly measures: readonly Measure[];
  readonly by?: string;
  /** The column that picks the values of `by` which get a line. */
  readonly orderBy?: string;
  readonly where?: string;
}

export function TableChart(props: TableChartProps): VNode {
  const { table, range, measures, by, orderBy, where } = props;
  // A series of every value, of a field such as the page, would be far more than the service answers with.
  const ranking = useTotals(
    table,
    by ? { ...range.bounds, where, by, orderBy, limit: `${COLOUR_COUNT + 1}` } : undefined,
  );
  const values = by && ranking.query.by === by ? ranking.value?.groups.map((group) => group[by]) : undefined;
  const hasMore = by !== undefined && values !== undefined && values.length > COLOUR_COUNT;
  const query = {
    ...range.bounds,
    where: hasMore ? narrowed(where, by, values.slice(0, COLOUR_COUNT)) : where,
    by,
    step: range.step,
    tz: range.zone,
    countAt: 'start',
  };
  const withBounces = measures.some((measure) => uses(measure, BOUNCES));
  const answer = useSeries(table, by && !values ? undefined : query, withBounces);
  return (
    <Answered answer={{ ...answer, error: ranking.error ?? answer.error }} of="the chart">
      {(series) => (
        <>
          <SeriesChart {...props} series={series} query={answer.query as unknown as SeriesQuery} />
          {hasMore && (
            <p class="footnote">
              Only the top {COLOUR_COUNT} values of {by} are drawn.
            </p>
          )}
        </>
      )}
    </Answered>
  );
}

function SeriesChart(props: TableChartProps & { series: Series; query: SeriesQuery }): VNode {
  const { table, range, measures, series, query } = props;
  const label = measures.map((measure) => measure.label).join(', ');
  const plot = useMemo(() => linesOf(table, series, query, measures), [table, series, label]);

  if (measures.length === 0) return <Empty title="Nothing to chart">This table has no column of numbers.</Empty>;
  const omitted = series.omitted.find(({ column }) => measures.some((measure) => uses(measure, column)));
  if (omitted) {
    return (
      <Empty title={`${omitted.column} does not add up in this chart`}>
        {whyOmitted(table, omitted)} {adviceOn(omitted, props)}
      </Empty>
    );
  }
  if (plot.timesMs.length === 0) return <Empty title="Nothing to chart">No row is in this range and filter.</Empty>;
  const isPercentage = plot.lines.every(({ values }) => isShare(measures[0], values));
  const formatValue = (value: number | null): string => {
    if (value === null) return NONE;
    if (isPercentage) return percent(value, 2);
    return measures[0].per && Math.abs(value) < 100 ? significant(value) : exact(value);
  };
  return (
    <TimeChart
      {...plot}
      lines={plot.lines.length > COLOUR_COUNT ? plot.lines.slice(0, COLOUR_COUNT) : plot.lines}
      label={`${label} of ${table.name}`}
      spacingMs={spacingMs(query.step, range.windows)}
      zone={range.zone}
      formatValue={formatValue}
      formatTick={(value) => tickOf(value, isPercentage)}
    />
  );
}

/** Which control would keep the rows apart. */
function adviceOn({ column }: Omission, { table, range: { step, steps, windows }, by }: TableChartProps): string {
  const { rollsUp } = table.columns.find(({ name }) => name === column) ?? {};
  if (rollsUp === 'never' || windows === undefined) return '';
  if (step !== steps[0]) return `Chart it by ${stepName(steps[0], windows)}.`;
  const fields = table.groupBy.filter((name) => name !== by && name !== table.visitorKey);
  if (rollsUp !== 'if-no-visitor-repeats' || fields.length === 0) return '';
  return `Filter to one value of ${fields.join(' and of ')}${by ? '' : ', or split the chart'}.`;
}
