/** Below this length a loop beats the native copy, whose call costs as much as copying these bytes one by one. */
const SHORT_COPY_BYTES = 32;
const SHORT_TEXT_CHARACTERS = 48;

/** A growing buffer. Writing may replace `bytes`, so hold positions across writes and never the buffer itself. */
export class ByteWriter {
  bytes: Buffer;
  /** The same memory, for reading and writing four bytes at a time. */
  words: DataView;
  length = 0;

  constructor(capacityBytes = 256) {
    this.bytes = Buffer.allocUnsafe(capacityBytes);
    this.words = wordsOf(this.bytes);
  }

  /** Makes room for `count` more bytes, for callers that fill `bytes` themselves. */
  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.grow(this.length + count);
  }

  reset(): this {
    this.length = 0;
    return this;
  }

  byte(value: number): this {
    this.reserve(1);
    this.bytes[this.length++] = value;
    return this;
  }

  /** A whole number from 0 to 2^53, seven bits a byte, lowest first. */
  varint(value: number): this {
    this.reserve(8);
    const { bytes } = this;
    let at = this.length;
    while (value > 0x7fffffff) {
      bytes[at++] = (value % 128) | 0x80;
      value = Math.floor(value / 128);
    }
    while (value > 0x7f) {
      bytes[at++] = value | 0x80;
      value >>>= 7;
    }
    bytes[at++] = value;
    this.length = at;
    return this;
  }

  /** A whole number within ±2^52, as a varint in which small negative numbers are short too. */
  zigzag(value: number): this {
    return this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  /** For bytes whose length is not known yet. `endSized` takes what this returns, and puts their length before them. */
  beginSized(): number {
    return this.byte(0).length;
  }

  endSized(start: number): this {
    const size = this.length - start;
    if (size <= 0x7f) {
      this.bytes[start - 1] = size;
      return this;
    }
    let extraBytes = 0;
    for (let rest = size >>> 7; rest > 0; rest >>>= 7) extraBytes++;
    // All that `varint` will ask for, since growing keeps only the bytes before `length`.
    this.reserve(8);
    if (extraBytes > 0) this.bytes.copyWithin(start + extraBytes, start, this.length);
    this.length = start - 1;
    this.varint(size).length += size;
    return this;
  }

  int32(value: number): this {
    this.reserve(4);
    this.words.setInt32(this.length, value, true);
    this.length += 4;
    return this;
  }

  /** Big-endian, so that numbers from zero upwards sort as their bytes do. */
  double(value: number): this {
    this.reserve(8);
    this.words.setFloat64(this.length, value);
    this.length += 8;
    return this;
  }

  raw(source: Uint8Array, start = 0, end = source.length): this {
    this.reserve(end - start);
    const { bytes } = this;
    let at = this.length;
    this.length += end - start;
    if (end - start > SHORT_COPY_BYTES)
      bytes.set(
        end - start === source.length ? source : new Uint8Array(source.buffer, source.byteOffset + start, end - start),
        at,
      );
    else while (start < end) bytes[at++] = source[start++];
    return this;
  }

  /** Like `raw`, but four bytes at a time: for the short ranges that are copied for every event. */
  rawFrom(source: ByteWriter, start: number, end: number): this {
    this.reserve(end - start);
    const { words } = this;
    const from = source.words;
    let at = this.length;
    this.length += end - start;
    if (end - start < 4) {
      while (start < end) words.setUint8(at++, from.getUint8(start++));
      return this;
    }
    for (; start + 4 < end; start += 4, at += 4) words.setInt32(at, from.getInt32(start, true), true);
    // The last word may overlap the one before it.
    words.setInt32(this.length - 4, from.getInt32(end - 4, true), true);
    return this;
  }

  /** Bytes behind their length. */
  sized(source: Uint8Array, start = 0, end = source.length): this {
    return this.varint(end - start).raw(source, start, end);
  }

  /** Text with nothing to mark its end. */
  text(value: string, encoding: 'utf8' | 'latin1' = 'utf8'): this {
    this.reserve(encoding === 'utf8' ? value.length * 3 : value.length);
    if (value.length <= SHORT_TEXT_CHARACTERS) {
      const { bytes, length } = this;
      let seen = 0;
      for (let index = 0; index < value.length; index++) {
        const code = value.charCodeAt(index);
        seen |= code;
        bytes[length + index] = code;
      }
      if (seen < 0x80 || encoding === 'latin1') {
        this.length += value.length;
        return this;
      }
    }
    this.length += this.bytes.write(value, this.length, encoding);
    return this;
  }

  sizedText(value: string, encoding: 'utf8' | 'latin1' = 'utf8'): this {
    return this.varint(encoding === 'latin1' ? value.length : Buffer.byteLength(value)).text(value, encoding);
  }

  /** What was written, without a copy: valid until the next `reset`. */
  view(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  copy(): Buffer {
    return Buffer.from(this.view());
  }

  private grow(neededBytes: number): void {
    const grown = Buffer.allocUnsafe(Math.max(this.bytes.length * 2, neededBytes));
    this.bytes.copy(grown, 0, 0, this.length);
    this.bytes = grown;
    this.words = wordsOf(grown);
  }
}

function wordsOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
