import type { ByteWriter } from '@windrow/bytes';
import { Ascii, isDigit } from './ascii';
import { bucketed } from './buckets';
import { DERIVATIONS } from './derive/derivations';
import { Deriver } from './derive/deriver';
import type { EventBatch, NumberColumn, TextColumn } from './event-batch';
import { FieldScanner } from './field-scanner';
import { excerpt, InvalidValue } from './invalid-value';
import { checkStorable, hasEscapes, unescapeInto } from './json-text';
import { readMap } from './maps';
import { NUMBER_READERS } from './numbers';
import type { Slot } from './slot';
import type { FieldSpec, InputSpec } from './specs';
import { readTimeMs } from './times';
import { type Exact, fromJson } from './values';

export const MAX_EVENT_BYTES = 1 << 20;
/** Hundreds of fields may read one value, and each that is a map or has escapes takes a copy. */
export const MAX_FIELDS_BYTES = 32 << 20;

/** Earlier times are clocks that were never set, or numbers that are not times. */
const EARLIEST_TIME_MS = Date.UTC(2000, 0, 1);

const FIELDS_TOO_LARGE = `The event's fields take more than the limit of ${MAX_FIELDS_BYTES} bytes together.`;
const NOT_TEXT = new InvalidValue('is not text');
const NOT_A_TIME = new InvalidValue('is not a real ISO 8601 time or an epoch number');
const TOO_EARLY = new InvalidValue('is before the year 2000');
const TOO_FAR_AHEAD = new InvalidValue("is more than maxFuture ahead of the event's arrival");

/** The two places that a path may mean. They are one and the same for a path without dots. */
interface Source {
  readonly literal: Slot;
  readonly nested: Slot;
}

interface BoundField<Column, Fallback> extends Source {
  readonly spec: FieldSpec;
  readonly column: Column;
  readonly fallback: Fallback;
}

type TextField = BoundField<TextColumn, Buffer> & { readonly isMap: boolean };
type NumberField = BoundField<NumberColumn, Exact | null> & { readonly read: typeof NUMBER_READERS.integer };

interface DerivedField {
  readonly sources: readonly Source[];
  readonly deriver: Deriver;
  readonly column: TextColumn;
  readonly fallback: string;
}

/** Checks events and turns them into rows of one batch. An ordinary event is neither copied nor made into objects. */
export class EventDecoder {
  private readonly scanner = new FieldScanner();
  private readonly text: ByteWriter;
  private readonly textFields: TextField[] = [];
  private readonly numberFields: NumberField[] = [];
  private readonly derivedFields: DerivedField[] = [];
  private readonly deferredFields: DerivedField[] = [];
  private readonly time: Source;
  private readonly visitor: TextColumn;
  private readonly noVisitor: string;
  /** The range of `text` that `open` found. */
  private contentStart = 0;
  private contentEnd = 0;

  constructor(
    private readonly input: InputSpec,
    fields: readonly FieldSpec[],
    private readonly batch: EventBatch,
    /** Derived fields among these stay null until `deriveDeferred` is called. */
    private readonly deferred: readonly string[] = [],
  ) {
    this.text = batch.text;
    this.time = this.watch(input.time);
    this.visitor = batch.column(input.visitor) as TextColumn;
    const visitorPath = fields.find(({ name }) => name === input.visitor)?.from;
    this.noVisitor = `The event has no ${visitorPath}, which names its visitor.`;
    for (const spec of fields) this.bind(spec);
  }

  /**
   * Fills `row` from the JSON that lies in the batch's text from `start` to `end`. Returns why the event is invalid, if
   * it is; the row then holds nothing of use. `recordTimeMs` is -1 for a record without a time.
   */
  decode(row: number, start: number, end: number, recordTimeMs: number, arrivalMs: number): string | undefined {
    if (end - start > MAX_EVENT_BYTES) return `The event has ${end - start} bytes; the limit is ${MAX_EVENT_BYTES}.`;
    if (start === end) return 'The event is empty.';
    const { bytes } = this.text;
    // Some Windows producers put a byte-order mark before every message.
    if (bytes[start] === 0xef && end - start > 3 && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) start += 3;
    const malformed = this.scanner.scan(bytes, start, end);
    if (malformed !== undefined) return `The event ${malformed.reason}: ${excerpt(bytes, start, end)}`;

    const { textFields, numberFields, derivedFields } = this;
    const maxTextBytes = this.text.length + MAX_FIELDS_BYTES;
    for (let index = 0; index < textFields.length; index++) {
      const field = textFields[index];
      const invalid = this.fillText(field, row);
      if (invalid !== undefined) return this.explain(`field ${field.spec.name}`, invalid, field);
      if (this.text.length > maxTextBytes) return FIELDS_TOO_LARGE;
    }
    if (this.visitor.isNull(row)) return this.noVisitor;
    for (let index = 0; index < numberFields.length; index++) {
      const field = numberFields[index];
      const invalid = this.fillNumber(field, row);
      if (invalid !== undefined) return this.explain(`field ${field.spec.name}`, invalid, field);
    }
    for (let index = 0; index < derivedFields.length; index++) this.fillDerived(derivedFields[index], row);
    for (const { column } of this.deferredFields) column.ends[row] = column.starts[row] = 0;
    return this.fillTime(row, recordTimeMs, arrivalMs);
  }

  /** For the event that was decoded last. */
  deriveDeferred(row: number): void {
    for (const field of this.deferredFields) this.fillDerived(field, row);
  }

  private fillText(field: TextField, row: number): InvalidValue | undefined {
    const slot = slotOf(field);
    if (slot.isEmpty) return this.appendText(field.column, row, field.fallback);
    this.open(slot);
    const { bytes } = this.text;

    if (field.isMap) {
      const map = readMap(bytes, this.contentStart, this.contentEnd);
      if (map instanceof InvalidValue) return map;
      return this.appendText(field.column, row, map === null ? field.fallback : Buffer.from(map, 'latin1'));
    }

    field.column.starts[row] = this.contentStart;
    field.column.ends[row] = this.contentEnd;
    if (slot.isPlainString) return undefined;
    const first = bytes[slot.start];
    if (first === Ascii.Quote) return checkStorable(bytes, this.contentStart, this.contentEnd);
    return first === Ascii.Minus || isDigit(first) ? undefined : NOT_TEXT;
  }

  private appendText(column: TextColumn, row: number, value: Buffer): undefined {
    column.starts[row] = this.text.length;
    column.ends[row] = this.text.raw(value).length;
  }

  private fillNumber(field: NumberField, row: number): InvalidValue | undefined {
    const slot = slotOf(field);
    let value: Exact | InvalidValue | null = field.fallback;
    if (!slot.isEmpty) {
      const { length } = this.text;
      this.open(slot);
      value = field.read(this.text.bytes, this.contentStart, this.contentEnd);
      this.text.length = length;
      if (typeof value === 'object') return value;
    }
    field.column.set(row, value);
    return undefined;
  }

  /** It refuses nothing: a source that is not a string counts as absent. */
  private fillDerived({ sources, deriver, column, fallback }: DerivedField, row: number): void {
    const { text } = this;
    const { length } = text;
    for (let index = 0; index < sources.length; index++) {
      const slot = slotOf(sources[index]);
      if (!slot.isEmpty && text.bytes[slot.start] === Ascii.Quote) this.open(slot);
      else this.contentEnd = this.contentStart;
      deriver.addSource(text, this.contentStart, this.contentEnd);
    }
    // The deriver has its own copy of the sources, so the value takes the place of any that were unescaped.
    column.starts[row] = text.length = length;
    column.ends[row] = text.text(deriver.take() || fallback, 'latin1').length;
  }

  private fillTime(row: number, recordTimeMs: number, arrivalMs: number): string | undefined {
    const slot = slotOf(this.time);
    let timeMs = recordTimeMs < 0 ? arrivalMs : recordTimeMs;
    if (!slot.isEmpty) {
      this.open(slot);
      timeMs = readTimeMs(this.text.bytes, this.contentStart, this.contentEnd);
    }
    this.batch.timesMs[row] = timeMs;
    if (timeMs >= EARLIEST_TIME_MS && timeMs <= arrivalMs + this.input.maxFutureMs) return undefined;

    const invalid = Number.isNaN(timeMs) ? NOT_A_TIME : timeMs < EARLIEST_TIME_MS ? TOO_EARLY : TOO_FAR_AHEAD;
    if (!slot.isEmpty) return this.explain(`time in ${this.input.time}`, invalid, this.time);
    return `The event has no ${this.input.time}, and its record's time ${invalid.reason}: ${timeMs}`;
  }

  /** Finds what a value says: a string's text, unescaped onto the batch's text if need be, or else its JSON. */
  private open({ start, end, isPlainString }: Slot): void {
    const { text } = this;
    const quotes = text.bytes[start] === Ascii.Quote ? 1 : 0;
    this.contentStart = start + quotes;
    this.contentEnd = end - quotes;
    if (isPlainString || quotes === 0 || !hasEscapes(text.bytes, start, end)) return;
    this.contentStart = text.length;
    unescapeInto(text, text.bytes, start + 1, end - 1);
    this.contentEnd = text.length;
  }

  private explain(subject: string, { reason }: InvalidValue, source: Source): string {
    const { start, end } = slotOf(source);
    return `The ${subject} ${reason}: ${excerpt(this.text.bytes, start, end)}`;
  }

  private bind(spec: FieldSpec): void {
    const { literal, nested } = this.watch(spec.from);
    const column = this.batch.column(spec.name);
    const fallback = fromJson(spec.type, spec.default ?? null);
    if (spec.derive !== undefined) {
      (this.deferred.includes(spec.name) ? this.deferredFields : this.derivedFields).push({
        sources: [{ literal, nested }, ...(spec.pageFrom === undefined ? [] : [this.watch(spec.pageFrom)])],
        deriver: new Deriver(DERIVATIONS[spec.derive]),
        column: column as TextColumn,
        fallback: (fallback as string | null) ?? '',
      });
    } else if (spec.type === 'text' || spec.type === 'map') {
      this.textFields.push({
        literal,
        nested,
        spec,
        column: column as TextColumn,
        fallback: Buffer.from((fallback as string | null) ?? '', 'latin1'),
        isMap: spec.type === 'map',
      });
    } else {
      const { type, bucket } = spec;
      const read = NUMBER_READERS[type];
      this.numberFields.push({
        literal,
        nested,
        spec,
        column: column as NumberColumn,
        fallback: fallback as Exact | null,
        read: bucket === undefined ? read : bucketed(read, fromJson(type, bucket) as Exact, type),
      });
    }
  }

  private watch(path: string): Source {
    return { literal: this.scanner.watch([path]), nested: this.scanner.watch(path.split('.')) };
  }
}

function slotOf({ literal, nested }: Source): Slot {
  return literal.isEmpty ? nested : literal;
}
