import type { JsonRow } from '@windrow/aggregates';
import type { RelationColumn } from '@windrow/plan';

/** Puts the driver's rows, in place, into the form that `toJson` gives. */
export function toJsonRows(rows: Record<string, unknown>[], columns: readonly RelationColumn[]): JsonRow[] {
  for (const { name, type } of columns) {
    if (type === 'time') for (const row of rows) row[name] = (row[name] as Date).toISOString();
    if (type !== 'integer') continue;
    // The driver gives integers as strings. Those too large for a JSON number stay strings.
    for (const row of rows)
      if (row[name] !== null && Number.isSafeInteger(Number(row[name]))) row[name] = Number(row[name]);
  }
  return rows as JsonRow[];
}
