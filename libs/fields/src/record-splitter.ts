import type { ByteWriter } from '@windrow/bytes';
import {
  afterByteOrderMark,
  Ascii,
  excerpt,
  type FieldScanner,
  InnerScanner,
  NOT_AN_EVENT,
  skipSpace,
  skipValue,
  type Slot,
  type Span,
} from '@windrow/events';
import { MAX_FIELDS_BYTES, MAX_SPLIT_BYTES, MAX_SPLIT_EVENTS } from './limits';
import { meaningsOf } from './paths';

/** Finds the events in a record that holds many, for `input.split`. */
export class RecordSplitter {
  private readonly inner: InnerScanner;
  private readonly slots: readonly Slot[];

  /** `envelope` is the scanner of the record, from which fields may read too. */
  constructor(
    private readonly path: string | true,
    private readonly envelope: FieldScanner,
    private readonly text: ByteWriter,
  ) {
    this.inner = new InnerScanner(envelope, text);
    this.slots = path === true ? [] : meaningsOf(path).map((steps) => envelope.watch(steps));
  }

  /**
   * Where each event is, or why the record is invalid. An object without the array is one event, so that events which
   * were exported from `rejects` can be sent again.
   */
  split(start: number, end: number): readonly Span[] | string {
    const { envelope, inner, text } = this;
    if (end - start > MAX_SPLIT_BYTES) return `The record has ${end - start} bytes; the limit is ${MAX_SPLIT_BYTES}.`;
    const first = skipSpace(text.bytes, afterByteOrderMark(text.bytes, start, end), end);
    let whole: Span = [first, end];
    let malformed = envelope.scan(text.bytes, first, end);
    if (malformed === NOT_AN_EVENT) {
      whole = inner.containerIn(first, skipValue(text.bytes, first, end, 0)) ?? whole;
      malformed = text.bytes[whole[0]] === Ascii.OpenBracket ? undefined : envelope.scan(text.bytes, ...whole);
    }
    if (malformed !== undefined) return `The record ${malformed.reason}: ${excerpt(text.bytes, start, end)}`;
    inner.finish(text.length + MAX_FIELDS_BYTES);

    const slot = this.slots.find(({ isEmpty }) => !isEmpty);
    const events = inner.elementsIn(...(slot ? ([slot.start, slot.end] as const) : whole), MAX_SPLIT_EVENTS);
    if (events === undefined && slot !== undefined) {
      return `The record's ${String(this.path)} is not an array: ${excerpt(text.bytes, slot.start, slot.end)}`;
    }
    if (events === undefined) return [whole];
    return events.length > MAX_SPLIT_EVENTS
      ? `The record holds more than the limit of ${MAX_SPLIT_EVENTS} events.`
      : events;
  }
}
