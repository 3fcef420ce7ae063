import { ByteWriter } from '@windrow/bytes';
import {
  type Column,
  EARLIEST_TIME_MS,
  EventBatch,
  type JsonValue,
  type Span,
  type TextColumn,
  toJson,
  writeField,
} from '@windrow/events';
import { EventDecoder, type FieldSpec, type InputSpec, type LookupSpec } from '@windrow/fields';

/** No user's field can have this name. */
const KEY = '(key)';
const ROW = 0;

/** A row has no time of its own, so the decoder is told to look for one under a key that JSON cannot hold unescaped. */
export const ROW_INPUT = { visitor: KEY, anonymous: true, time: '\0', maxFutureMs: 0 } satisfies InputSpec;

/** Reads a lookup's rows as events are read, so that paths, types and spellings mean the same in both. */
export class RowDecoder {
  /** The caller puts a row's JSON here, and a record's key. */
  readonly text: ByteWriter;
  private readonly keys: TextColumn;
  private readonly fields: readonly FieldSpec[];
  private readonly columns: readonly Column[];
  private readonly decoder: EventDecoder;
  private readonly packed = new ByteWriter();
  private readonly record = { topic: '', key: undefined as Span | undefined, headers: () => ({}) };

  constructor(spec: LookupSpec) {
    this.fields = [{ name: KEY, type: 'text', from: 'key' in spec ? spec.key : [{ kafka: 'key' }] }, ...spec.fields];
    const batch = new EventBatch(this.fields);
    this.text = batch.text;
    this.keys = batch.column(KEY) as TextColumn;
    this.columns = this.fields.map(({ name }) => batch.column(name));
    this.decoder = new EventDecoder(ROW_INPUT, this.fields, batch);
    this.decoder.record = this.record;
  }

  /** Where in `text` the key of the last row starts. */
  get keyStart(): number {
    return this.keys.starts[ROW];
  }

  get keyEnd(): number {
    return this.keys.ends[ROW];
  }

  /** Returns why the row is of no use, if it is. */
  decode(start: number, end: number, recordKey?: Span): string | undefined {
    this.record.key = recordKey;
    const fault = this.decoder.decode(ROW, start, end, EARLIEST_TIME_MS, EARLIEST_TIME_MS);
    if (fault !== undefined) return ofRow(fault);
    return this.keys.isNull(ROW) ? 'It has no key.' : undefined;
  }

  /** The values of the last row as scalars, good until the next call. */
  pack(): ByteWriter {
    const { columns, packed } = this;
    packed.reset();
    for (let index = 1; index < columns.length; index++) writeField(packed, columns[index], ROW);
    return packed;
  }

  /** The key of the last row, and then its values. */
  toJson(): JsonValue[] {
    return this.fields.map(({ type }, index) => toJson(type, this.columns[index].get(ROW)));
  }
}

/** Rewords a reason that was written for an event. */
export function ofRow(fault: string): string {
  return fault
    .replace(/^The event's/, 'Its')
    .replace(/^The event/, 'It')
    .replace(`The field ${KEY}`, 'Its key')
    .replace(/ If records are arrays of events.*$/, '');
}
