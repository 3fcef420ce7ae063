import type { JsonRow } from '@windrow/aggregates';
import type { JsonValue } from '@windrow/events';
import type { Relation, TableChanges } from '@windrow/plan';
import type { RowChange } from '@windrow/topics';

/** This much text or sketch in a table's columns counts as one more row, so that a write of long rows is no larger for them. */
const CHARACTERS_PER_ROW = 4096;

/** One table's changes, merged into one per row, because an upsert may not touch a row twice. */
export class MergedRows {
  private readonly changes = new Map<string, RowChange>();
  private readonly textColumns: readonly string[];
  private characters = 0;

  constructor(public relation: Relation) {
    const texts = relation.values.filter(({ type }) => type === 'text' || type === 'map');
    this.textColumns = [...texts, ...(relation.sketches?.windowed.shape.cells ?? [])].map(({ name }) => name);
  }

  get size(): number {
    return this.changes.size + Math.floor(this.characters / CHARACTERS_PER_ROW);
  }

  add(change: RowChange): void {
    for (const name of this.textColumns) this.characters += charactersOf(change.row[name]);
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

function charactersOf(value: JsonValue | undefined): number {
  if (typeof value === 'string') return value.length;
  return value ? JSON.stringify(value).length : 0;
}
