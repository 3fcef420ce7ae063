import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Params } from '../address';
import type { Column, Series, Table } from '../api/answers';
import { tablePath } from '../api/request';
import { useAnswer } from '../api/use-answer';
import { TimeChart } from '../chart/time-chart';
import { compact, exact, fixed } from '../format/numbers';
import { COLOUR_COUNT } from '../parts/colours';
import { Answered, Empty } from '../parts/states';
import type { Range, Step } from '../range/range';
import { linesOf } from './series-lines';

interface TableChartProps {
  readonly table: Table;
  readonly range: Range;
  readonly columns: readonly string[];
  readonly by?: string;
  readonly where?: string;
}

export function chartableColumns({ columns }: Table): Column[] {
  return columns.filter(({ type, aggregate }) => aggregate && (type === 'integer' || type === 'decimal'));
}

/** Counts of events share a unit, and so an axis. Distinct visitors come last, as they seldom add up. */
export function defaultColumns(table: Table): string[] {
  const columns = chartableColumns(table);
  const counts = columns.filter(({ aggregate }) => aggregate === 'events').slice(0, COLOUR_COUNT);
  const other = columns.find(({ aggregate }) => aggregate !== 'visitors') ?? columns.at(0);
  return counts.length > 0 ? counts.map(({ name }) => name) : other ? [other.name] : [];
}

export function TableChart(props: TableChartProps): VNode {
  const { table, range, by, where } = props;
  const query = { ...range.bounds, where, by, step: range.step, tz: range.zone, countAt: 'start' };
  const answer = useAnswer<Series>(tablePath(table.name, 'series'), query);
  return (
    <Answered answer={answer} of="the chart">
      {(series) => <SeriesChart {...props} series={series} query={answer.query} />}
    </Answered>
  );
}

function SeriesChart({
  table,
  range,
  columns,
  series,
  query,
}: TableChartProps & { series: Series; query: Params }): VNode {
  const step = query.step as Step;
  const plot = useMemo(() => {
    const { lines, ...rest } = linesOf(table, series, step, columns, query.by);
    return { ...rest, lines: lines.slice(0, COLOUR_COUNT), lineCount: lines.length };
  }, [table, series, columns.join()]);

  if (columns.length === 0) return <Empty title="Nothing to chart">This table has no column of numbers.</Empty>;
  const omitted = series.omitted.find(({ column }) => columns.includes(column));
  if (omitted) return <Empty title={`${omitted.column} does not add up in this chart`}>{omitted.reason}</Empty>;
  if (plot.timesMs.length === 0) return <Empty title="Nothing to chart">No row is in this range and filter.</Empty>;
  return (
    <>
      <TimeChart
        {...plot}
        label={`${columns.join(', ')} of ${table.name}`}
        step={step}
        zone={range.zone}
        formatValue={exact}
        formatTick={compact}
      />
      {plot.lineCount > COLOUR_COUNT && (
        <p class="footnote">
          The {COLOUR_COUNT} largest of {fixed(plot.lineCount)} values of {query.by}.
        </p>
      )}
    </>
  );
}
