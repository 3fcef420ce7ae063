import { type EventBatch, TextColumn } from '@windrow/events';
import type { TablePlan } from '@windrow/pipeline';
import { compilePredicate, type RowTest } from '@windrow/predicates';

/** A row is one Kafka record, of at most 8 MiB, and its JSON may take six bytes for one. */
const MAX_ROW_TEXT_BYTES = 1 << 20;
/** All of a visitor's open sessions share one record of the changelog. */
const MAX_SESSION_TEXT_BYTES = 256 << 10;

/**
 * Bounds the text that a table's columns keep. Each may take its value from another event, so the limit on an event
 * is not enough: a row could outgrow what Kafka takes, and stop its task for good.
 */
export class KeptText {
  private readonly columns: readonly { name: string; field: TextColumn; matches: RowTest }[];
  /** For each value. */
  readonly maxBytes: number;

  constructor(
    private readonly table: TablePlan,
    batch: EventBatch,
  ) {
    this.columns = table.columns.flatMap(({ name, field, where }) => {
      const column = field && batch.column(field.name);
      return column instanceof TextColumn ? { name, field: column, matches: compilePredicate(where, batch) } : [];
    });
    const rowBytes = table.window.kind === 'session' ? MAX_SESSION_TEXT_BYTES : MAX_ROW_TEXT_BYTES;
    this.maxBytes = Math.floor(rowBytes / Math.max(1, this.columns.length));
  }

  /** Why the table cannot take the event, if one of its values is more than a column's share. */
  oversize(row: number): string | undefined {
    for (const { name, field, matches } of this.columns) {
      const bytes = field.ends[row] - field.starts[row];
      if (bytes <= this.maxBytes || !matches(row)) continue;
      return `The value for ${this.table.name}.${name} takes ${bytes} bytes; the limit is ${this.maxBytes}.`;
    }
    return undefined;
  }
}
