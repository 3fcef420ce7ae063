import { ByteReader } from '@windrow/bytes';
import {
  BATCH_CAPACITY,
  type Column,
  EventBatch,
  type Exact,
  type NumberColumn,
  readField,
  TextColumn,
} from '@windrow/events';
import { listFieldName, MAX_ELEMENTS } from '@windrow/fields';
import type { TypedName } from '@windrow/plan';
import type { TablePlan } from '../table-plan';

/** A batch whose events are the elements of another batch's events. Each has its own fields and those of its event. */
export class ElementBatch {
  readonly batch: EventBatch;
  /** For each row here, the row of the event that it is an element of. */
  readonly parents = new Int32Array(BATCH_CAPACITY);
  private readonly list: TextColumn;
  private readonly elements: readonly Column[];
  private readonly inherited: readonly { from: Column; to: Column }[];

  /** `outerFields` are the fields of the event that the elements need. */
  constructor(
    private readonly outer: EventBatch,
    { array, elements }: NonNullable<TablePlan['each']>,
    outerFields: readonly string[],
  ) {
    this.list = outer.column(listFieldName(array)) as TextColumn;
    // Here a field's type only chooses between the two kinds of column.
    const typed = outerFields.map((name): TypedName => ({
      name,
      type: outer.column(name) instanceof TextColumn ? 'text' : 'integer',
    }));
    this.batch = new EventBatch([...typed, ...elements]);
    this.elements = elements.map(({ name }) => this.batch.column(name));
    this.inherited = outerFields.map((name) => ({ from: outer.column(name), to: this.batch.column(name) }));
  }

  /** Above `MAX_ELEMENTS` it is no exact count, and the event has no elements to append. */
  countOf(row: number): number {
    return this.list.isNull(row) ? 0 : this.readerOf(row).varint();
  }

  /** Appends the elements of an event, for which there must be room. */
  append(row: number): void {
    const { outer, batch } = this;
    const count = this.countOf(row);
    if (count === 0 || count > MAX_ELEMENTS) return;
    const [first, end] = [batch.count, (batch.count += count)];
    this.parents.fill(row, first, end);
    batch.offsets.fill(outer.offsets[row], first, end);
    batch.timesMs.fill(outer.timesMs[row], first, end);
    batch.streamTimesMs.fill(outer.streamTimesMs[row], first, end);
    for (const { from, to } of this.inherited) {
      if (from instanceof TextColumn && to instanceof TextColumn) {
        to.starts.fill(batch.text.length, first, end);
        to.ends.fill(batch.text.rawFrom(outer.text, from.starts[row], from.ends[row]).length, first, end);
      } else {
        for (let at = first; at < end; at++) (to as NumberColumn).set(at, from.get(row) as Exact | null);
      }
    }
    const start = batch.text.length;
    const { bytes, length } = batch.text.rawFrom(outer.text, this.list.starts[row], this.list.ends[row]);
    const reader = new ByteReader(bytes, start, length);
    reader.varint();
    for (let at = first; at < end; at++) for (const column of this.elements) readField(reader, column, at);
  }

  private readerOf(row: number): ByteReader {
    return new ByteReader(this.outer.text.bytes, this.list.starts[row], this.list.ends[row]);
  }
}
