import { type JsonRow, RowShape } from '@windrow/aggregates';
import type { TablePlan } from '@windrow/pipeline';
import type { RowChange } from '@windrow/topics';
import { keyColumnsOf } from '../table-columns';
import type { TableChanges } from './database';

/** One table's changes, folded into one per row: an upsert may not touch a row twice, and each write saved is time. */
export class MergedRows {
  private readonly changes = new Map<string, RowChange>();
  private readonly shape: RowShape;
  private readonly keyColumns: readonly string[];

  constructor(table: TablePlan) {
    this.shape = new RowShape(table);
    this.keyColumns = keyColumnsOf(table);
  }

  get size(): number {
    return this.changes.size;
  }

  add(change: RowChange): void {
    // No field's text can hold a NUL.
    const key = this.keyColumns.map((column) => change.row[column]).join('\0');
    const earlier = change.op === 'add' ? this.changes.get(key) : undefined;
    if (earlier === undefined) this.changes.set(key, change);
    else this.shape.mergeJson(earlier.row, change.row);
  }

  get merged(): TableChanges {
    const merged = { upserts: [] as JsonRow[], deletes: [] as JsonRow[] };
    for (const { op, row } of this.changes.values()) (op === 'delete' ? merged.deletes : merged.upserts).push(row);
    return merged;
  }
}
