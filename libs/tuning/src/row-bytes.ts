import type { TablePlan } from '@windrow/operators';
import type { RowChange } from '@windrow/topics';

/** A tuple's header, and the pointer to it. */
const ROW_OVERHEAD_BYTES = 28;
const INDEX_ENTRY_OVERHEAD_BYTES = 12;
/** The usual fill of a B-tree whose keys arrive in no order. */
const INDEX_FILL = 0.7;
const TIME_BYTES = 8;

/** An estimate of what a row takes in Postgres, with its indexes, and without the dead rows that wait for vacuum. */
export function postgresBytesOf({ groupBy, byVisitor }: TablePlan, row: RowChange['row']): number {
  const bytesOf = (names: readonly string[]): number =>
    8 * Math.ceil(names.reduce((sum, name) => sum + valueBytes(row[name]), 2 * TIME_BYTES) / 8);
  const columns = Object.keys(row).filter((name) => name !== 'window_start' && name !== 'window_end');
  const indexes = byVisitor || groupBy.length === 0 ? 1 : 2;
  const entryBytes = INDEX_ENTRY_OVERHEAD_BYTES + bytesOf(groupBy.map(({ name }) => name));
  return ROW_OVERHEAD_BYTES + bytesOf(columns) + (indexes * entryBytes) / INDEX_FILL;
}

function valueBytes(value: unknown): number {
  if (value === null || value === undefined) return 0;
  if (typeof value === 'boolean') return 1;
  if (typeof value === 'number') return 8;
  return 1 + Buffer.byteLength(typeof value === 'string' ? value : JSON.stringify(value));
}
