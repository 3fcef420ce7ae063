import { ByteWriter } from '@windrow/bytes';
import { Ascii, isDigit } from './ascii';
import { InvalidValue } from './invalid-value';
import {
  MALFORMED,
  MAX_NESTING,
  peek,
  skipColon,
  skipNumber,
  skipRestOfString,
  skipSpace,
  skipValue,
  TOO_DEEP,
} from './json-syntax';
import { unescapeInto } from './json-text';
import { type PathStep, Slot } from './slot';

const NOT_JSON = new InvalidValue('is not valid JSON');
export const NOT_AN_EVENT = new InvalidValue('is not a JSON object');
const NESTED_TOO_DEEP = new InvalidValue(`is nested more than ${MAX_NESTING} deep`);

/**
 * Finds chosen values in a JSON object, in one pass and without building anything. Up to its limit on nesting it
 * accepts exactly the objects that `JSON.parse` accepts, and finds the same values: of equal keys, the last one wins.
 */
export class FieldScanner {
  readonly root = new Slot();
  /** The watched arrays and strings that the last scan has stepped over. `InnerScanner` looks inside them. */
  readonly pending: Slot[] = [];
  private readonly unescapedKey = new ByteWriter();
  /** The slot of the key that was scanned last, if that key is watched. */
  private keySlot: Slot | undefined;
  private bytes: Uint8Array = new Uint8Array();
  private words = new DataView(this.bytes.buffer);

  /** The slot that each scan fills with the value behind these keys, outermost first. */
  watch(keys: readonly PathStep[]): Slot {
    return this.root.watch(keys);
  }

  scan(bytes: Uint8Array, start: number, end: number): InvalidValue | undefined {
    this.use(bytes);
    this.root.clearChildren();
    const first = skipSpace(bytes, start, end);
    const isObject = peek(bytes, first, end) === Ascii.OpenBrace;
    const after = isObject ? this.scanObject(this.root, first, end, 1) : skipValue(bytes, first, end, 0);
    if (after === TOO_DEEP) return NESTED_TOO_DEEP;
    if (after === MALFORMED || skipSpace(bytes, after, end) !== end) return NOT_JSON;
    return isObject ? undefined : NOT_AN_EVENT;
  }

  /** Fills `slot`, and what is watched inside it, with a value that is known to be well-formed. */
  scanInto(slot: Slot, bytes: Uint8Array, start: number, end: number): void {
    this.use(bytes);
    this.scanValue(slot, start, end, 0);
  }

  private use(bytes: Uint8Array): void {
    if (bytes === this.bytes) return;
    this.bytes = bytes;
    this.words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  private scanObject(parent: Slot, at: number, end: number, depth: number): number {
    if (depth > MAX_NESTING) return TOO_DEEP;
    const { bytes, words } = this;
    at = skipSpace(bytes, at + 1, end);
    if (peek(bytes, at, end) === Ascii.CloseBrace) return at + 1;
    let previous: Slot | undefined;
    for (;;) {
      // A producer writes its keys in the same order each time, so the key that came next before is tried first.
      let slot = previous === undefined ? parent.firstSeen : previous.nextSeen;
      if (slot !== undefined && slot.isLabelAt(words, at, end)) {
        at = skipSpace(bytes, at + slot.labelBytes, end);
      } else {
        at = this.scanKey(parent, at, end);
        slot = this.keySlot;
        if (previous === undefined) parent.firstSeen = slot ?? parent.firstSeen;
        else previous.nextSeen = slot ?? previous.nextSeen;
      }
      previous = slot ?? previous;
      if (at >= 0) at = this.scanValue(slot, at, end, depth);
      if (at < 0) return at;

      at = skipSpace(bytes, at, end);
      const next = peek(bytes, at, end);
      if (next !== Ascii.Comma) return next === Ascii.CloseBrace ? at + 1 : MALFORMED;
      at = skipSpace(bytes, at + 1, end);
    }
  }

  /** Goes from a key to its value, and sets `keySlot`. */
  private scanKey(parent: Slot, start: number, end: number): number {
    const { bytes, unescapedKey } = this;
    this.keySlot = undefined;
    if (peek(bytes, start, end) !== Ascii.Quote) return MALFORMED;
    let at = this.skipPlainText(start + 1, end);
    if (peek(bytes, at, end) === Ascii.Quote) {
      this.keySlot = parent.child(bytes, start + 1, at++);
    } else {
      at = skipRestOfString(bytes, at, end);
      if (at < 0) return at;
      unescapeInto(unescapedKey.reset(), bytes, start + 1, at - 1);
      this.keySlot = parent.child(unescapedKey.bytes, 0, unescapedKey.length);
    }
    return skipColon(bytes, at, end);
  }

  private scanValue(slot: Slot | undefined, start: number, end: number, depth: number): number {
    const { bytes } = this;
    const first = peek(bytes, start, end);
    const looksInside = slot !== undefined && slot.looksInside;
    if (looksInside) {
      slot.clearInside(); // A repeated key replaces all that its earlier value held.
      if ((first === Ascii.Quote || first === Ascii.OpenBracket) && !slot.isPending) {
        slot.isPending = true;
        this.pending.push(slot);
      }
    }

    let at: number;
    let isPlainString = false;
    if (first === Ascii.Quote) {
      at = this.skipPlainText(start + 1, end);
      isPlainString = peek(bytes, at, end) === Ascii.Quote;
      at = isPlainString ? at + 1 : skipRestOfString(bytes, at, end);
    } else if (isDigit(first)) {
      at = skipNumber(bytes, start, end);
    } else if (first === Ascii.OpenBrace && looksInside) {
      at = this.scanObject(slot, start, end, depth + 1);
    } else {
      at = skipValue(bytes, start, end, depth);
    }

    if (slot !== undefined) {
      slot.start = start;
      slot.end = first === Ascii.LowerN || (isPlainString && at === start + 2) ? start : at;
      slot.isPlainString = isPlainString;
    }
    return at;
  }

  /**
   * Stops at a quote, a backslash, a control character or a byte beyond ASCII. Most of an event is plain text, so this
   * tests four bytes at once: each term sets the top bit of a byte that is one of those. A borrow may also mark bytes
   * after the first such byte, but never one before it.
   */
  private skipPlainText(at: number, end: number): number {
    const { bytes, words } = this;
    for (; at + 4 <= end; at += 4) {
      const word = words.getInt32(at, true);
      const quotes = (word ^ 0x22222222) - 0x01010101;
      const backslashes = (word ^ 0x5c5c5c5c) - 0x01010101;
      const controls = word - 0x20202020;
      const stops = (quotes | backslashes | controls | word) & 0x80808080;
      if (stops !== 0) return at + ((31 - Math.clz32(stops & -stops)) >> 3);
    }
    while (
      at < end &&
      bytes[at] >= Ascii.Space &&
      bytes[at] < 0x80 &&
      bytes[at] !== Ascii.Quote &&
      bytes[at] !== Ascii.Backslash
    )
      at++;
    return at;
  }
}
