import { type ByteReader, type ByteWriter, readScalar, type Scalar } from '@windrow/bytes';
import { type Column, type EventBatch, TextColumn, writeField } from '@windrow/events';
import { compilePredicate } from '@windrow/predicates';
import type { TablePlan } from './table-plan';

/** An entry of a Postgres index holds 2,704 bytes, which leaves this much for the values of 16 fields. */
export const MAX_KEY_BYTES = 2500;
const WIDEST_NUMBER_BYTES = 24;

/** Which events of a batch a table takes, and the key that it groups them by. */
export class RowKey {
  readonly visitors: TextColumn;
  private readonly columns: readonly Column[];
  private readonly matches: (row: number) => boolean;

  constructor(
    readonly table: TablePlan,
    private readonly visitorField: string,
    batch: EventBatch,
  ) {
    this.columns = table.groupBy.map(({ name }) => batch.column(name));
    this.visitors = batch.column(visitorField) as TextColumn;
    this.matches = compilePredicate(table.where, batch);
  }

  selects(row: number): boolean {
    for (const column of this.columns) if (column.isNull(row)) return false;
    return this.matches(row);
  }

  byteLength(row: number): number {
    let bytes = 0;
    for (const column of this.columns) {
      bytes += column instanceof TextColumn ? column.ends[row] - column.starts[row] : WIDEST_NUMBER_BYTES;
    }
    return bytes;
  }

  oversize(row: number): string | undefined {
    const bytes = this.byteLength(row);
    if (bytes <= MAX_KEY_BYTES) return undefined;
    return `The groupBy fields of ${this.table.name} take ${bytes} bytes; the limit is ${MAX_KEY_BYTES}.`;
  }

  write(row: number, key: ByteWriter): void {
    for (const column of this.columns) writeField(key, column, row);
  }

  /** Reads what `write` wrote, and returns the visitor among it; null if the table is not grouped by visitor. */
  readVisitor(key: ByteReader): Scalar {
    const values = this.table.groupBy.map(() => readScalar(key));
    return values[this.table.groupBy.findIndex(({ name }) => name === this.visitorField)] ?? null;
  }
}
