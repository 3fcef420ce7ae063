import type { ByteWriter } from '@windrow/bytes';
import { Ascii, checkStorable, excerpt, hasEscapes, InvalidValue, type Slot, unescapeInto } from '@windrow/events';

/** The value that was found last, as a range of the batch's text. One object serves all fields, so finding allocates nothing. */
export class Found {
  start = 0;
  end = 0;
  /** `checked` is text that Postgres can store, `text` is any bytes, and `json` is a JSON value other than a string. */
  form: 'checked' | 'text' | 'json' = 'json';
  /** Where the value is as the event wrote it, for messages. */
  private writtenStart = 0;
  private writtenEnd = 0;

  constructor(readonly text: ByteWriter) {}

  get excerpt(): string {
    return excerpt(this.text.bytes, this.writtenStart, this.writtenEnd);
  }

  /** Finds what a slot's value says: a string's text, unescaped onto the batch's text if need be, or else its JSON. */
  open({ start, end, isPlainString }: Pick<Slot, 'start' | 'end' | 'isPlainString'>): true {
    const { text } = this;
    const quotes = text.bytes[start] === Ascii.Quote ? 1 : 0;
    this.start = (this.writtenStart = start) + quotes;
    this.end = (this.writtenEnd = end) - quotes;
    this.form = isPlainString ? 'checked' : quotes === 0 ? 'json' : 'text';
    if (this.form !== 'text' || !hasEscapes(text.bytes, start, end)) return true;
    this.start = text.length;
    unescapeInto(text, text.bytes, start + 1, end - 1);
    this.end = text.length;
    return true;
  }

  /** Returns false for an empty range, which is null. */
  set(start: number, end: number, form: Found['form']): boolean {
    this.start = this.writtenStart = start;
    this.end = this.writtenEnd = end;
    this.form = form;
    return start < end;
  }

  /** `bytes` has one character per byte. */
  append(bytes: string, form: Found['form']): boolean {
    return this.set(this.text.length, this.text.text(bytes, 'latin1').length, form);
  }

  /** Why the value is no text, if it is none. A number is text digit for digit, and so are `true` and `false`. */
  checkText(): InvalidValue | undefined {
    if (this.form === 'checked') return undefined;
    const { bytes } = this.text;
    if (this.form === 'text') return checkStorable(bytes, this.start, this.end);
    return bytes[this.start] === Ascii.OpenBrace || bytes[this.start] === Ascii.OpenBracket ? NOT_TEXT : undefined;
  }
}

const NOT_TEXT = new InvalidValue('is not text');
