import { ByteWriter } from '@windrow/bytes';
import { BACKSLASH, CLOSE_BRACE, COMMA, isDigit, LOWER_N, OPEN_BRACE, QUOTE, SPACE } from './ascii';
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
import { Refusal } from './refusal';

const NOT_JSON = new Refusal('is not valid JSON');
const NOT_AN_OBJECT = new Refusal('is not a JSON object');
const NESTED_TOO_DEEP = new Refusal(`is nested more than ${MAX_NESTING} deep`);

/** A key that is looked for, and where the last scan found its value. */
export class Slot {
  /** The value's JSON, quotes included. The range is empty when the value is absent, null or the empty string. */
  start = 0;
  end = 0;
  /** Whether the value is a string of ASCII without escapes, which can be used where it lies. */
  isPlainString = false;
  readonly children: Slot[] = [];

  constructor(readonly key: Uint8Array) {}

  get isEmpty(): boolean {
    return this.start === this.end;
  }

  clearChildren(): void {
    const { children } = this;
    for (let index = 0; index < children.length; index++) {
      const child = children[index];
      child.start = child.end = 0;
      if (child.children.length > 0) child.clearChildren();
    }
  }

  child(bytes: Uint8Array, start: number, end: number): Slot | undefined {
    const { children } = this;
    const length = end - start;
    for (let index = 0; index < children.length; index++) {
      const { key } = children[index];
      if (key.length !== length) continue;
      let same = 0;
      while (same < length && key[same] === bytes[start + same]) same++;
      if (same === length) return children[index];
    }
    return undefined;
  }
}

/**
 * Finds chosen values in a JSON object, in one pass and without building anything. Up to its limit on nesting it
 * accepts exactly the objects that `JSON.parse` accepts, and finds the same values: of equal keys, the last one wins.
 */
export class FieldScanner {
  private readonly root = new Slot(new Uint8Array());
  private readonly unescapedKey = new ByteWriter();
  private bytes: Uint8Array = new Uint8Array();
  private words = new DataView(this.bytes.buffer);

  /** The slot that each scan fills with the value behind these keys, outermost first. */
  watch(keys: readonly string[]): Slot {
    let slot = this.root;
    for (const key of keys.map((text) => Buffer.from(text))) {
      const parent = slot;
      slot = parent.child(key, 0, key.length) ?? new Slot(key);
      if (!parent.children.includes(slot)) parent.children.push(slot);
    }
    return slot;
  }

  scan(bytes: Uint8Array, start: number, end: number): Refusal | undefined {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    this.root.clearChildren();
    const first = skipSpace(bytes, start, end);
    const isObject = peek(bytes, first, end) === OPEN_BRACE;
    const after = isObject ? this.scanObject(this.root, first, end, 1) : skipValue(bytes, first, end, 0);
    if (after === TOO_DEEP) return NESTED_TOO_DEEP;
    if (after === MALFORMED || skipSpace(bytes, after, end) !== end) return NOT_JSON;
    return isObject ? undefined : NOT_AN_OBJECT;
  }

  private scanObject(parent: Slot, at: number, end: number, depth: number): number {
    if (depth > MAX_NESTING) return TOO_DEEP;
    const { bytes } = this;
    at = skipSpace(bytes, at + 1, end);
    if (peek(bytes, at, end) === CLOSE_BRACE) return at + 1;
    for (;;) {
      if (peek(bytes, at, end) !== QUOTE) return MALFORMED;
      const keyStart = at + 1;
      let slot: Slot | undefined;
      at = this.skipPlainText(keyStart, end);
      if (peek(bytes, at, end) === QUOTE) {
        slot = parent.child(bytes, keyStart, at++);
      } else {
        at = skipRestOfString(bytes, at, end);
        if (at < 0) return at;
        unescapeInto(this.unescapedKey.reset(), bytes, keyStart, at - 1);
        slot = parent.child(this.unescapedKey.bytes, 0, this.unescapedKey.length);
      }

      at = skipColon(bytes, at, end);
      if (at >= 0) at = this.scanValue(slot, at, end, depth);
      if (at < 0) return at;

      at = skipSpace(bytes, at, end);
      const next = peek(bytes, at, end);
      if (next !== COMMA) return next === CLOSE_BRACE ? at + 1 : MALFORMED;
      at = skipSpace(bytes, at + 1, end);
    }
  }

  private scanValue(slot: Slot | undefined, start: number, end: number, depth: number): number {
    const { bytes } = this;
    const first = peek(bytes, start, end);
    const looksInside = slot !== undefined && slot.children.length > 0;
    if (looksInside) slot.clearChildren(); // A repeated key replaces all that its earlier value held.

    let at: number;
    let isPlainString = false;
    if (first === QUOTE) {
      at = this.skipPlainText(start + 1, end);
      isPlainString = peek(bytes, at, end) === QUOTE;
      at = isPlainString ? at + 1 : skipRestOfString(bytes, at, end);
    } else if (isDigit(first)) {
      at = skipNumber(bytes, start, end);
    } else if (first === OPEN_BRACE && looksInside) {
      at = this.scanObject(slot, start, end, depth + 1);
    } else {
      at = skipValue(bytes, start, end, depth);
    }

    if (slot !== undefined) {
      slot.start = start;
      slot.end = first === LOWER_N || (isPlainString && at === start + 2) ? start : at;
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
    while (at < end && bytes[at] >= SPACE && bytes[at] < 0x80 && bytes[at] !== QUOTE && bytes[at] !== BACKSLASH) at++;
    return at;
  }
}
