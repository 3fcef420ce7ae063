import type { JsonRow } from '@windrow/aggregates';
import type { RowChange } from '@windrow/topics';
import type { Relation } from '../relations';
import type { TableChanges } from './database';

/** One table's changes, folded into one per row: an upsert may not touch a row twice, and each write saved is time. */
export class MergedRows {
  private readonly changes = new Map<string, RowChange>();

  constructor(public relation: Relation) {}

  get size(): number {
    return this.changes.size;
  }

  add(change: RowChange): void {
    // No field's text can hold a NUL.
    const key = this.relation.keys.map(({ name }) => change.row[name]).join('\0');
    const earlier = change.op === 'add' ? this.changes.get(key) : undefined;
    if (earlier === undefined) this.changes.set(key, change);
    else this.relation.increments?.mergeJson(earlier.row, change.row);
  }

  removeWhere(test: (row: JsonRow) => boolean): void {
    for (const [key, { row }] of this.changes) if (test(row)) this.changes.delete(key);
  }

  get merged(): TableChanges {
    const merged = { upserts: [] as JsonRow[], deletes: [] as JsonRow[] };
    for (const { op, row } of this.changes.values()) (op === 'delete' ? merged.deletes : merged.upserts).push(row);
    return merged;
  }
}
