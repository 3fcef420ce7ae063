import { type Step, stepBounds } from '@windrow/windows';
import type { Series, Table } from '../api/answers';
import type { Line } from '../chart/plot-options';
import { STEP_MS, TableWindows } from '../range/table-windows';
import { type Measure, nameOf, valueOf } from './measures';

export interface SeriesLines {
  readonly timesMs: number[];
  readonly lines: Line[];
  readonly openFrom?: number;
}

/** What the series was asked for. */
export interface SeriesQuery {
  readonly step: Step;
  readonly tz: string;
  readonly by?: string;
}

/** A line for each of `measures`; or with `by`, for each of that field's values in the first measure, largest first. */
export function linesOf(
  table: Table,
  { points }: Series,
  { step, tz, by }: SeriesQuery,
  measures: readonly Measure[],
): SeriesLines {
  const startsMs = [...new Set(points.map(({ start }) => Date.parse(start)))];
  if (startsMs.length === 0) return { timesMs: [], lines: [] };
  const places = new Map(startsMs.map((timeMs, index) => [timeMs, index]));
  const byId = new Map<unknown, { label: string; values: (number | null)[] }>();
  for (const point of points) {
    for (const measure of by === undefined ? measures : measures.slice(0, 1)) {
      const [id, label] = by === undefined ? [measure, measure.label] : [point[by], nameOf(point[by])];
      const line = byId.get(id) ?? { label, values: startsMs.map(() => null) };
      byId.set(id, line);
      line.values[places.get(Date.parse(point.start)) as number] = valueOf(measure, point);
    }
  }
  const lines = [...byId.values()];
  if (by !== undefined) lines.sort((a, b) => sizeOf(b) - sizeOf(a));

  const windows = TableWindows.of(table);
  const [, lastEndMs] = stepBounds(step, tz, startsMs[startsMs.length - 1]);
  const kept = startsMs.flatMap((startMs, index) => {
    const endMs = startsMs[index + 1] ?? lastEndMs;
    if (windows === undefined || windows.everyMs <= STEP_MS[step]) return { index, timeMs: startMs, endMs };
    // Windows of 5 minutes begin in one minute of five. The other four are not zeros, and would draw as a saw.
    const timeMs = windows.firstStartFrom(startMs);
    if (timeMs < endMs) return { index, timeMs, endMs: windows.around(timeMs).endMs };
    // The table may once have had other windows.
    return lines.some(({ values }) => values[index]) ? { index, timeMs: startMs, endMs } : [];
  });
  // A step's last window may begin just before the step ends.
  const overhangMs = (table.windowMs ?? 0) - (table.everyMs ?? 0);
  const openFrom = kept.findIndex(({ endMs }) => !(endMs + overhangMs <= Date.parse(table.completeUntil ?? '')));
  return {
    timesMs: kept.map(({ timeMs }) => timeMs),
    lines: lines.map(({ label, values }) => ({ label, values: kept.map(({ index }) => values[index]) })),
    openFrom: openFrom < 0 ? undefined : openFrom,
  };
}

function sizeOf({ values }: Line): number {
  return values.reduce<number>((sum, value) => sum + Math.abs(value ?? 0), 0);
}
