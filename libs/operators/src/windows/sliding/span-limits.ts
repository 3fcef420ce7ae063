import type { EventBatch } from '@windrow/events';
import { jsonBytesAt } from '../../row-size';
import { KeptText } from '../kept-text';
import type { RowColumns } from '../row-columns';
import type { SketchSizes } from '../sketches/sketch-sizes';
import type { TablePlan } from '../table-plan';
import type { Span } from './span';

/** This limit is per row. One value may be repeated in every window of a span. */
export const MAX_SLIDING_TEXT_BYTES = 256 << 10;

// These limits are per span. A span has at most one window for each moment, and one event may change them all.
const MAX_MOMENTS = 10_000;
/** With custom aggregates, each event is merged with the moments around it. */
const MAX_CUSTOM_MOMENTS = 1000;
const MAX_SPAN_BYTES = 32 << 20;

/** What a record of the summary topic takes beside its columns, and what each column takes beside its name and text. */
const [RECORD_BYTES, VALUE_BYTES] = [160, 24];

/**
 * Bounds a span, and so the work and the writes that one event can cause. A span keeps all that it took for as long as
 * it can take more. So neither commit timing nor the grace matters, and a rebuild meets the same limits as a live run.
 */
export class SpanLimits {
  private readonly text: KeptText;
  private readonly emptyRowBytes: number;
  private readonly customs: number;
  private readonly sketches: SketchSizes;

  constructor(table: TablePlan, batch: EventBatch, { shape, sketchSizes }: RowColumns) {
    this.sketches = sketchSizes;
    this.text = new KeptText(table, batch, MAX_SLIDING_TEXT_BYTES, Infinity);
    this.customs = table.columns.filter(({ custom }) => custom).length;
    this.emptyRowBytes = [...table.groupBy, ...shape.cells].reduce(
      (bytes, { name }) => bytes + name.length + VALUE_BYTES,
      RECORD_BYTES,
    );
  }

  /** The longest text that the event offers to one column, as JSON. */
  widestBytesOf(row: number): number {
    let bytes = 0;
    for (const { field, isMap, matches } of this.text.columns) {
      if (matches(row)) bytes = Math.max(bytes, jsonBytesAt(field, row, isMap));
    }
    return bytes;
  }

  /** About what a span's rows take in the summary topic, if each keeps its longest text in every column that can, and all its sketches' values. */
  bytesOf(moments: number, keyBytes: number, widestBytes: number, sketchBytes: number): number {
    const textBytes = (this.text.columns.length + this.customs) * widestBytes;
    return moments * (this.emptyRowBytes + keyBytes + textBytes + Math.min(sketchBytes, this.sketches.maxRowBytes));
  }

  /** Why the span has no room for an event, if it has none. One that makes it no larger needs none. */
  rejection(span: Span, timeMs: number, keyBytes: number, widestBytes: number): string | undefined {
    const isNewTime = span.momentAt(timeMs) === undefined;
    if (!isNewTime && widestBytes <= span.widestBytes && this.sketches.eventBytes === 0) return undefined;
    const moments = span.moments.length + Number(isNewTime);
    const maxMoments = this.customs > 0 ? MAX_CUSTOM_MOMENTS : MAX_MOMENTS;
    if (moments > maxMoments) return atLimit(`${maxMoments} distinct event times`);
    const sketchBytes = span.sketchBytes + this.sketches.eventBytes;
    const bytes = this.bytesOf(moments, keyBytes, Math.max(widestBytes, span.widestBytes), sketchBytes);
    return bytes > MAX_SPAN_BYTES ? atLimit(`${MAX_SPAN_BYTES} bytes of rows`) : undefined;
  }
}

function atLimit(limit: string): string {
  return `The visitor is at the limit of ${limit} within twice the sliding window's size.`;
}
