import {
  afterByteOrderMark,
  EARLIEST_TIME_MS,
  type EventBatch,
  excerpt,
  FieldScanner,
  InnerScanner,
  InvalidValue,
  NOT_AN_EVENT,
  skipSpace,
  skipValue,
  type Slot,
  type TextColumn,
  TimeReader,
} from '@windrow/events';
import { TimeZone } from '@windrow/windows';
import { listFiller } from './element-lists';
import { type NumberWriter, TextWriter, writerOf } from './field-writers';
import { FilledFields } from './filled-fields';
import { type Filler, fillerOf } from './fillers';
import { type Finder, Finders, type RecordContext } from './finders';
import { Found } from './found';
import { FIELDS_TOO_LARGE, MAX_EVENT_BYTES, MAX_FIELDS_BYTES } from './limits';
import { LookupFillers, type LookupTables } from './lookups';
import { RecordSplitter } from './record-splitter';
import { allInputsOf, EVENT_TIME, isReference, orderOf, timeFieldOf } from './references';
import { SiblingIds } from './sibling-ids';
import { describeSource, type FieldSpec, type InputSpec, isPlain, sourcesOf } from './specs';

/** `send --time-zone` puts this on its records. It says in which zone their local times are, in place of `input.timeZone`. */
export const TIME_ZONE_HEADER = 'windrow-time-zone';

const TOO_EARLY = new InvalidValue('is before the year 2000');
const TOO_FAR_AHEAD = new InvalidValue("is more than maxFuture ahead of the event's arrival");

/** A field that is only a path without brackets, with the two places that the path may mean. */
interface PlainField<Writer> {
  readonly name: string;
  readonly literal: Slot;
  readonly nested: Slot;
  readonly writer: Writer;
}

/** Checks events and turns them into rows of one batch. An ordinary event is neither copied nor made into objects. */
export class EventDecoder {
  /** Present if records hold many events. Its `split` must then come before each record's calls of `decode`. */
  readonly splitter: RecordSplitter | undefined;
  /** Told of each record that may hold several events, before they are decoded. */
  readonly siblings = new SiblingIds();
  private readonly ids: TextColumn | undefined;
  private readonly scanner = new FieldScanner();
  private readonly inner: InnerScanner;
  private readonly found: Found;
  private readonly finders: Finders;
  private readonly times: TimeReader;
  private readonly textFields: PlainField<TextWriter>[] = [];
  private readonly numberFields: PlainField<NumberWriter>[] = [];
  /** The other fields, in order: those that the event's time needs, and the rest. */
  private readonly beforeTime: Filler[] = [];
  private readonly afterTime: Filler[] = [];
  private readonly deferredFields: { readonly fill: Filler; readonly column: TextColumn }[] = [];
  private readonly hasFillers: boolean;
  private readonly findTime: Finder;
  private readonly visitors: TextColumn;
  private readonly noVisitor: string | undefined;
  private readonly filled: FilledFields;
  private readonly filledElements: FilledFields[] = [];

  constructor(
    private readonly input: InputSpec,
    private readonly fields: readonly FieldSpec[],
    private readonly batch: EventBatch,
    /** Derived text among these, if no other field reads it, stays null until `deriveDeferred` is called. */
    deferred: readonly string[] = [],
    /** Without these, a field that needs a lookup is null. */
    lookups?: LookupTables,
  ) {
    this.inner = new InnerScanner(this.scanner, batch.text);
    this.found = new Found(batch.text);
    this.finders = new Finders(this.scanner, this.found, batch, fields);
    this.splitter =
      input.split === undefined ? undefined : new RecordSplitter(input.split, this.finders.envelope, batch.text);
    const zone = input.timeZone === undefined ? undefined : new TimeZone(input.timeZone);
    this.times = new TimeReader(() => this.zoneOfRecord() ?? zone, input.timeFormat);
    this.findTime = this.finders.firstOf([timeFieldOf(input, fields) ? { field: input.time } : input.time]);
    this.ids = input.id && (batch.column(input.id.field) as TextColumn);
    this.visitors = batch.column(input.visitor) as TextColumn;
    const places = sourcesOf(fields.find(({ name }) => name === input.visitor) ?? {}).map(describeSource);
    this.noVisitor = input.anonymous ? undefined : `The event has no ${places.join(' or ')}, which names its visitor.`;
    this.filled = new FilledFields(
      fields.filter(({ each }) => each === undefined),
      batch,
    );
    this.bind(deferred, lookups && new LookupFillers(lookups, batch, this.finders));
    this.hasFillers = this.beforeTime.length + this.afterTime.length + this.deferredFields.length > 0;
  }

  set record(record: RecordContext) {
    this.finders.record = record;
  }

  /**
   * Fills `row` from the JSON that lies in the batch's text from `start` to `end`. Returns why the event is invalid, if
   * it is; the row then holds nothing of use. `recordTimeMs` is -1 for a record without a time.
   */
  decode(row: number, start: number, end: number, recordTimeMs: number, arrivalMs: number): string | undefined {
    if (end - start > MAX_EVENT_BYTES) return `The event has ${end - start} bytes; the limit is ${MAX_EVENT_BYTES}.`;
    if (start === end) return 'The event is empty.';
    const { text } = this.batch;
    const maxTextBytes = text.length + MAX_FIELDS_BYTES;
    start = afterByteOrderMark(text.bytes, start, end);
    let malformed = this.scanner.scan(text.bytes, start, end);
    if (malformed === NOT_AN_EVENT) malformed = this.scanEncodedTwice(start, end);
    if (malformed !== undefined) return this.explainMalformed(malformed, start, end);
    if (this.scanner.pending.length > 0) this.inner.finish(maxTextBytes);

    const { textFields, numberFields, found } = this;
    for (let index = 0; index < textFields.length; index++) {
      const { name, literal, nested, writer } = textFields[index];
      const slot = literal.isEmpty ? nested : literal;
      if (writer.setPlain(slot, row)) continue;
      const invalid = slot.isEmpty ? writer.setNull(row) : found.open(slot) && writer.set(found, row);
      if (invalid !== undefined) return `The field ${name} ${invalid.reason}: ${found.excerpt}`;
      if (text.length > maxTextBytes) return FIELDS_TOO_LARGE;
    }
    for (let index = 0; index < numberFields.length; index++) {
      const { name, literal, nested, writer } = numberFields[index];
      const slot = literal.isEmpty ? nested : literal;
      const { length } = text;
      const invalid = slot.isEmpty ? writer.setNull(row) : found.open(slot) && writer.set(found, row);
      if (invalid !== undefined) return `The field ${name} ${invalid.reason}: ${found.excerpt}`;
      text.length = length;
    }
    const fault = this.hasFillers
      ? this.fillOthers(row, recordTimeMs, arrivalMs, maxTextBytes)
      : this.fillTime(row, recordTimeMs, arrivalMs);
    if (this.noVisitor !== undefined && fault === undefined && this.visitors.isNull(row)) return this.noVisitor;
    if (fault !== undefined) return fault;
    if (this.ids) this.siblings.distinguish(this.ids, row);
    this.filled.observe(row);
    return undefined;
  }

  /** For the event that was decoded last. */
  deriveDeferred(row: number): void {
    for (const { fill } of this.deferredFields) fill(row);
    this.filled.observe(row);
  }

  /** The fields that have had their first value since the last call. */
  takeFilled(): string[] {
    return [this.filled, ...this.filledElements].flatMap((filled) => filled.take());
  }

  private fillOthers(row: number, recordTimeMs: number, arrivalMs: number, maxTextBytes: number): string | undefined {
    for (const { column } of this.deferredFields) column.ends[row] = column.starts[row] = 0;
    return (
      this.fillAll(this.beforeTime, row, maxTextBytes) ??
      this.fillTime(row, recordTimeMs, arrivalMs) ??
      this.fillAll(this.afterTime, row, maxTextBytes)
    );
  }

  private fillAll(fillers: readonly Filler[], row: number, maxTextBytes: number): string | undefined {
    for (let index = 0; index < fillers.length; index++) {
      const fault = this.batch.text.length > maxTextBytes ? FIELDS_TOO_LARGE : fillers[index](row);
      if (fault !== undefined) return fault;
    }
    return this.batch.text.length > maxTextBytes ? FIELDS_TOO_LARGE : undefined;
  }

  private fillTime(row: number, recordTimeMs: number, arrivalMs: number): string | undefined {
    const { found, input } = this;
    const hasOwn = this.findTime(row);
    const timeMs = hasOwn
      ? this.times.read(found.text.bytes, found.start, found.end)
      : recordTimeMs < 0
        ? arrivalMs
        : recordTimeMs;
    if (typeof timeMs === 'number' && timeMs >= EARLIEST_TIME_MS && timeMs <= arrivalMs + input.maxFutureMs) {
      this.batch.timesMs[row] = timeMs;
      return undefined;
    }
    const { reason } = typeof timeMs !== 'number' ? timeMs : timeMs < EARLIEST_TIME_MS ? TOO_EARLY : TOO_FAR_AHEAD;
    if (hasOwn) return `The time in ${input.time} ${reason}: ${found.excerpt}`;
    return `The event has no ${input.time}, and its record's time ${reason}: ${timeMs as number}`;
  }

  private zoneOfRecord(): TimeZone | undefined {
    const name = this.finders.record.headers()[TIME_ZONE_HEADER];
    return name === undefined ? undefined : TimeZone.named(name);
  }

  /** A producer that serializes text which is JSON already sends the event inside a string. */
  private scanEncodedTwice(start: number, end: number): InvalidValue | undefined {
    const { text } = this.batch;
    const first = skipSpace(text.bytes, start, end);
    const inner = this.inner.containerIn(first, skipValue(text.bytes, first, end, 0));
    return inner === undefined ? NOT_AN_EVENT : this.scanner.scan(text.bytes, ...inner);
  }

  private explainMalformed({ reason }: InvalidValue, start: number, end: number): string {
    // What was pending belongs to an event that is not read on.
    for (const slot of this.scanner.pending.splice(0)) slot.isPending = false;
    const { bytes } = this.batch.text;
    const isBatch =
      this.splitter === undefined && /^\s*\[\s*\{/.test(bytes.toString('latin1', start, Math.min(end, start + 20)));
    const advice = isBatch ? '. If records are arrays of events, set input.split to true.' : '';
    return `The event ${reason}: ${excerpt(bytes, start, end)}${advice}`;
  }

  private bind(deferred: readonly string[], lookups: LookupFillers | undefined): void {
    const { input, fields, batch, finders, times, scanner, inner } = this;
    const order = orderOf(input, fields) as string[];
    const precedes = (name: string, other: string): boolean => order.indexOf(name) < order.indexOf(other);
    const context = { input, fields, batch, finders, times, lookups, precedes };
    const read = fields.flatMap((field) => allInputsOf(field, fields).filter(isReference)).map(({ field }) => field);
    const inOrder = order.flatMap((name) => fields.find((field) => field.name === name) ?? []);

    for (const spec of inOrder.filter(({ each, elements }) => each === undefined && elements === undefined)) {
      const { name } = spec;
      const writer = writerOf(spec, batch);
      if (isPlain(spec) && !spec.from.includes('[') && allInputsOf(spec, fields).length === 1) {
        const slots = { name, literal: scanner.watch([spec.from]), nested: scanner.watch(spec.from.split('.')) };
        if (writer instanceof TextWriter) this.textFields.push({ ...slots, writer });
        else this.numberFields.push({ ...slots, writer });
      } else if (spec.derive && writer instanceof TextWriter && deferred.includes(name) && !read.includes(name)) {
        this.deferredFields.push({ fill: fillerOf(spec, context), column: writer.column });
      } else {
        (precedes(name, EVENT_TIME) ? this.beforeTime : this.afterTime).push(fillerOf(spec, context));
      }
    }
    for (const list of fields.filter(({ elements }) => elements !== undefined)) {
      const specs = inOrder.filter(({ each }) => each === list.from);
      const [fillers, filled] = [specs.map((spec) => fillerOf(spec, context)), new FilledFields(specs, batch)];
      const fillElement: Filler = (row) =>
        this.fillAll(fillers, row, batch.text.length + MAX_FIELDS_BYTES) ?? void filled.observe(row);
      this.afterTime.push(listFiller(list, fillElement, context, { scanner, inner }));
      this.filledElements.push(filled);
    }
  }
}
