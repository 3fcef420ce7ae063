import type { JsonRow } from '@windrow/aggregates';
import type { ReplacedRange, WindowedRelation } from '@windrow/plan';

/** Of a table's old and new rows together, those that a `ReplacedRange` takes in. Postgres does the same in SQL. */
export function replaceableRows(
  table: WindowedRelation,
  rows: readonly JsonRow[],
  { fromMs, untilMs }: ReplacedRange,
): Set<JsonRow> {
  const { windowing, groupBy } = table.windowed;
  const spans = rows
    .map((row) => {
      const [startMs, endMs] = [row.window_start, row.window_end].map((time) => Date.parse(time as string));
      return { row, startMs, endMs, key: JSON.stringify(groupBy.map(({ name }) => row[name])) };
    })
    .sort((a, b) => a.startMs - b.startMs);

  const runs: { startMs: number; endMs: number; rows: JsonRow[] }[] = [];
  const lastRuns = new Map<string, (typeof runs)[number]>();
  for (const { row, startMs, endMs, key } of spans) {
    let run = lastRuns.get(key);
    const overlaps = run && !windowing.overlaps && (windowing.grid ? startMs < run.endMs : startMs <= run.endMs);
    if (run === undefined || !overlaps) {
      runs.push((run = { startMs, endMs, rows: [] }));
      lastRuns.set(key, run);
    }
    run.endMs = Math.max(run.endMs, endMs);
    run.rows.push(row);
  }
  return new Set(runs.filter(({ startMs, endMs }) => startMs >= fromMs && endMs <= untilMs).flatMap((run) => run.rows));
}
