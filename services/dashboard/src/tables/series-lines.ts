import type { Cell, Series, Table } from '../api/answers';
import type { Line } from '../chart/plot-options';
import { type Step, STEP_MS } from '../range/range';

export interface SeriesLines {
  readonly timesMs: number[];
  /** Split by a field, the largest come first. */
  readonly lines: Line[];
  readonly openFrom?: number;
}

/** A line for each of `columns`; or with `by`, for each of that field's values in the first column. */
export function linesOf(
  table: Table,
  { points }: Series,
  step: Step,
  columns: readonly string[],
  by?: string,
): SeriesLines {
  const allTimesMs = [...new Set(points.map(({ start }) => Date.parse(start)))];
  const places = new Map(allTimesMs.map((timeMs, index) => [timeMs, index]));
  const byLabel = new Map<string, (number | null)[]>();
  for (const point of points) {
    for (const column of by === undefined ? columns : columns.slice(0, 1)) {
      const label = by === undefined ? column : String(point[by]);
      const values = byLabel.get(label) ?? allTimesMs.map(() => null);
      byLabel.set(label, values);
      values[places.get(Date.parse(point.start)) as number] = numberOf(point[column]);
    }
  }
  const lines = [...byLabel].map(([label, values]) => ({ label, values }));
  if (by !== undefined) lines.sort((a, b) => sizeOf(b) - sizeOf(a));

  const hasValue = allTimesMs.map((_, index) => lines.some(({ values }) => values[index]));
  const isKept = stepsWithWindows(allTimesMs, hasValue, STEP_MS[step], table.everyMs);
  const timesMs = allTimesMs.filter((_, index) => isKept[index]);
  const openFrom = timesMs.findIndex((startMs, index) => {
    const endMs = timesMs[index + 1] ?? startMs + Math.max(STEP_MS[step], table.everyMs ?? 0);
    // A step's last window may begin just before the step ends.
    const lastWindowEndMs = endMs - (table.everyMs ?? 0) + (table.windowMs ?? 0);
    return table.completeUntil === null || lastWindowEndMs > Date.parse(table.completeUntil);
  });
  return {
    timesMs,
    lines: lines.map(({ label, values }) => ({ label, values: values.filter((_, index) => isKept[index]) })),
    openFrom: openFrom < 0 ? undefined : openFrom,
  };
}

/** Windows of 5 minutes begin in one minute of five. The other four are not zeros, and would draw as a saw. */
function stepsWithWindows(timesMs: number[], hasValue: boolean[], stepMs: number, everyMs: number | null): boolean[] {
  const stride = Math.round((everyMs ?? 0) / stepMs);
  const first = hasValue.indexOf(true);
  return timesMs.map((_, index) => stride <= 1 || hasValue[index] || (index - first) % stride === 0);
}

function numberOf(cell: Cell | undefined): number | null {
  return cell === null || cell === undefined ? null : Number(cell);
}

function sizeOf({ values }: Line): number {
  return values.reduce<number>((sum, value) => sum + Math.abs(value ?? 0), 0);
}
