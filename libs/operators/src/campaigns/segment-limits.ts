import { type Column, type EventBatch, type FieldType, TextColumn } from '@windrow/events';
import type { TypedName } from '@windrow/plan';
import { jsonBytesAt, MAX_JSON_BYTES_PER_BYTE, roomForText } from '../row-size';

const MAX_TEXT_BYTES = 1 << 20;
/** A row of Postgres holds 8,160 bytes, which leaves this much beside the visitor and the campaign. */
const MAX_INLINE_BYTES = 7800;
/** What a value may take within that row, padding included. Longer text is moved out, and leaves a pointer. */
const INLINE_BYTES: Readonly<Record<FieldType, number>> = { text: 27, map: 27, integer: 15, decimal: 19, boolean: 1 };
const MAX_UNMOVED_TEXT_BYTES = 23;

/** Bounds an exposure's segments. They are kept with the visitor, and are one row in Kafka and in Postgres. */
export class SegmentLimits {
  /** Values of up to this length break no limit. */
  readonly harmlessBytes: number;
  private readonly segments: readonly { column: Column; type: FieldType }[];
  private readonly texts: readonly { column: TextColumn; isMap: boolean }[];
  private readonly maxJsonBytes: number;

  constructor(segments: readonly TypedName[], batch: EventBatch, maxSummaryBatchBytes: number) {
    this.segments = segments.map(({ name, type }) => ({ column: batch.column(name), type }));
    this.texts = this.segments.flatMap(({ column, type }) =>
      column instanceof TextColumn ? { column, isMap: type === 'map' } : [],
    );
    this.maxJsonBytes = roomForText(maxSummaryBatchBytes, segments.length);
    const fitsInline = segments.reduce((bytes, { type }) => bytes + INLINE_BYTES[type], 0) <= MAX_INLINE_BYTES;
    const harmlessTogether = Math.min(MAX_TEXT_BYTES, this.maxJsonBytes / MAX_JSON_BYTES_PER_BYTE);
    this.harmlessBytes = fitsInline ? harmlessTogether / this.texts.length : 0;
  }

  textBytes(row: number): number {
    return this.texts.reduce((bytes, { column }) => bytes + column.ends[row] - column.starts[row], 0);
  }

  oversize(row: number): string | undefined {
    const bytes = this.textBytes(row);
    if (bytes > MAX_TEXT_BYTES) return `The segments take ${bytes} bytes; the limit is ${MAX_TEXT_BYTES}.`;
    const inlineBytes = this.inlineBytes(row);
    if (inlineBytes > MAX_INLINE_BYTES) {
      return `The segments take ${inlineBytes} bytes of a row in Postgres; the limit is ${MAX_INLINE_BYTES}.`;
    }
    if (bytes * MAX_JSON_BYTES_PER_BYTE <= this.maxJsonBytes) return undefined;
    const jsonBytes = this.texts.reduce((total, { column, isMap }) => total + jsonBytesAt(column, row, isMap), 0);
    if (jsonBytes <= this.maxJsonBytes) return undefined;
    return (
      `The segments take ${jsonBytes} bytes as JSON; the limit is ${this.maxJsonBytes}, ` +
      "set by the summary topic's max.message.bytes."
    );
  }

  private inlineBytes(row: number): number {
    let bytes = 0;
    for (const { column, type } of this.segments) {
      if (column.isNull(row)) continue;
      const length = column instanceof TextColumn && type === 'text' ? column.ends[row] - column.starts[row] : Infinity;
      bytes += length <= MAX_UNMOVED_TEXT_BYTES ? length + 1 : INLINE_BYTES[type];
    }
    return bytes;
  }
}
