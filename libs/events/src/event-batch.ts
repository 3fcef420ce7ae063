import { type ByteReader, ByteWriter, NULL_TAG, readScalar, writeScalar, writeTextScalar } from '@windrow/bytes';
import { recentString } from './recent-strings';
import type { Exact, FieldType, Value } from './values';

export const BATCH_CAPACITY = 2048;

/** A text or map field: ranges of UTF-8 in the batch's `text`. Text is never empty, so an empty range is null. */
export class TextColumn {
  readonly starts = new Int32Array(BATCH_CAPACITY);
  readonly ends = new Int32Array(BATCH_CAPACITY);

  constructor(readonly text: ByteWriter) {}

  isNull(row: number): boolean {
    return this.starts[row] === this.ends[row];
  }

  get(row: number): Value {
    return this.isNull(row) ? null : recentString(this.text, this.starts[row], this.ends[row]);
  }
}

/** An integer, decimal or boolean field. */
export class NumberColumn {
  /** NaN is null, and Infinity stands for the rare value that is in `wide`. */
  private readonly values = new Float64Array(BATCH_CAPACITY);
  private readonly wide = new Map<number, bigint>();

  isNull(row: number): boolean {
    return Number.isNaN(this.values[row]);
  }

  get(row: number): Exact | null {
    const value = this.values[row];
    if (Number.isFinite(value)) return value;
    return value === Infinity ? (this.wide.get(row) as bigint) : null;
  }

  set(row: number, value: Exact | null): void {
    if (typeof value === 'bigint') this.wide.set(row, value);
    this.values[row] = typeof value === 'bigint' ? Infinity : (value ?? NaN);
  }
}

export type Column = TextColumn | NumberColumn;

/** Writes a field as a scalar, text straight from the batch's bytes. */
export function writeField(writer: ByteWriter, column: Column, row: number): void {
  if (column instanceof TextColumn) writeTextScalar(writer, column.text, column.starts[row], column.ends[row]);
  else writeScalar(writer, column.get(row));
}

/** The inverse of `writeField`. The reader must be over the batch's own text, where a text's bytes are left. */
export function readField(reader: ByteReader, column: Column, row: number): void {
  if (column instanceof TextColumn) {
    column.starts[row] = skipText(reader);
    column.ends[row] = reader.position;
  } else {
    column.set(row, readScalar(reader) as Exact | null);
  }
}

/** Gives a field a value. Text is added to the batch's own. */
export function putField(column: Column, row: number, value: Value): void {
  if (!(column instanceof TextColumn)) return column.set(row, value as Exact | null);
  column.starts[row] = column.text.length;
  column.ends[row] = column.text.text((value as string | null) ?? '', 'latin1').length;
}

/** Steps over a text scalar, and returns where its bytes start. */
export function skipText(reader: ByteReader): number {
  return reader.skip(reader.byte() === NULL_TAG ? 0 : reader.varint());
}

/** Events as columns. A task has one batch and refills it, so predicates and aggregates bind to its columns once. */
export class EventBatch {
  count = 0;
  /** How often it has been cleared. */
  generation = 0;
  readonly text = new ByteWriter(1 << 16);
  /** Where in its input partition each event is. */
  readonly offsets = new Float64Array(BATCH_CAPACITY);
  readonly timesMs = new Float64Array(BATCH_CAPACITY);
  /** The stream time that each event is judged by. */
  readonly streamTimesMs = new Float64Array(BATCH_CAPACITY);
  private readonly columns = new Map<string, Column>();

  constructor(fields: readonly { readonly name: string; readonly type: FieldType }[]) {
    for (const { name, type } of fields) {
      this.columns.set(name, type === 'text' || type === 'map' ? new TextColumn(this.text) : new NumberColumn());
    }
  }

  column(field: string): Column {
    const column = this.columns.get(field);
    if (column === undefined) throw new Error(`The batch has no field ${field}.`);
    return column;
  }

  clear(): void {
    this.count = 0;
    this.generation++;
    this.text.reset();
  }
}
