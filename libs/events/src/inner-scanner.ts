import type { ByteWriter } from '@windrow/bytes';
import { Ascii } from './ascii';
import type { FieldScanner } from './field-scanner';
import { peek, skipSpace, skipValue } from './json-syntax';
import { unescapeInto } from './json-text';
import type { Selector, Slot } from './slot';

/**
 * Follows paths into arrays, and into JSON that is held in strings. It works after a `FieldScanner`, and only on the values
 * that were such, so other events pay nothing. Strings are unescaped onto the end of `text`, where the events lie too.
 */
export class InnerScanner {
  constructor(
    private readonly scanner: FieldScanner,
    private readonly text: ByteWriter,
  ) {}

  /** Looks inside all that is pending. It stops unescaping once the text is longer than `maxTextBytes`. */
  finish(maxTextBytes: number): void {
    const { pending } = this.scanner;
    for (let slot = pending.pop(); slot !== undefined; slot = pending.pop()) {
      slot.isPending = false;
      if (!slot.isEmpty && this.text.length <= maxTextBytes) this.enter(slot);
    }
  }

  /** The object or array that a well-formed value is, or that it holds as a string. */
  containerIn(start: number, end: number): Span | undefined {
    const { text } = this;
    if (text.bytes[start] !== Ascii.Quote) return isContainer(text.bytes[start]) ? [start, end] : undefined;
    const from = text.length;
    unescapeInto(text, text.bytes, start + 1, end - 1);
    const first = skipSpace(text.bytes, from, text.length);
    const after = isContainer(peek(text.bytes, first, text.length)) ? skipValue(text.bytes, first, text.length, 0) : -1;
    if (after >= 0 && skipSpace(text.bytes, after, text.length) === text.length) return [first, after];
    text.length = from;
    return undefined;
  }

  /** The elements of the array that a well-formed value is, or holds as a string. It stops after `most` and one more. */
  elementsIn(start: number, end: number, most = Infinity): Span[] | undefined {
    const array = this.containerIn(start, end);
    const { bytes } = this.text;
    if (array === undefined || bytes[array[0]] !== Ascii.OpenBracket) return undefined;
    const elements: Span[] = [];
    for (let at = skipSpace(bytes, array[0] + 1, array[1]); at < array[1] - 1 && elements.length <= most;) {
      const after = skipValue(bytes, at, array[1], 0);
      elements.push([at, after]);
      at = skipSpace(bytes, skipSpace(bytes, after, array[1]) + 1, array[1]);
    }
    return elements;
  }

  private enter(slot: Slot): void {
    const { scanner, text } = this;
    const { start, end, isPlainString } = slot;
    const container = this.containerIn(start, end);
    if (container === undefined) return;
    if (text.bytes[container[0]] === Ascii.OpenBrace) {
      scanner.scanInto(slot, text.bytes, ...container);
      // The slot itself goes on standing for the string.
      Object.assign(slot, { start, end, isPlainString });
      return;
    }
    const elements = this.elementsIn(...container) ?? [];
    for (const child of slot.children) {
      const element = /^(0|[1-9]\d*)$/.test(child.name) ? elements.at(Number(child.name)) : undefined;
      if (element !== undefined) scanner.scanInto(child, text.bytes, ...element);
    }
    for (const selector of slot.selectors) {
      const element = elements.find((span) => this.isSelected(selector, span));
      if (element !== undefined) scanner.scanInto(selector.element, text.bytes, ...element);
    }
  }

  private isSelected({ probe, key, value }: Selector, [start, end]: Span): boolean {
    const { text } = this;
    if (text.bytes[start] !== Ascii.OpenBrace) return false;
    this.scanner.scanInto(probe, text.bytes, start, end);
    if (key.isEmpty) return false;
    const { length } = text;
    const quotes = text.bytes[key.start] === Ascii.Quote ? 1 : 0;
    unescapeInto(text, text.bytes, key.start + quotes, key.end - quotes);
    const isEqual = text.length - length === value.length && value.compare(text.bytes, length, text.length) === 0;
    text.length = length;
    return isEqual;
  }
}

/** Where something starts and ends in a batch's text. */
export type Span = readonly [start: number, end: number];

function isContainer(first: number): boolean {
  return first === Ascii.OpenBrace || first === Ascii.OpenBracket;
}
