export class MalformedBytesError extends Error {}

/** Reads what a `ByteWriter` wrote. It never reads past `end`. */
export class ByteReader {
  constructor(
    readonly bytes: Buffer,
    public position = 0,
    readonly end = bytes.length,
  ) {}

  get done(): boolean {
    return this.position >= this.end;
  }

  /** Steps over `count` bytes, and returns where they start. */
  skip(count: number): number {
    const start = this.position;
    if (count < 0 || start + count > this.end) {
      throw new MalformedBytesError(`A record wants ${count} bytes at position ${start}, but ends at ${this.end}.`);
    }
    this.position = start + count;
    return start;
  }

  /** Vouches for the length of a list that follows, before room is made for it. An item takes at least a byte. */
  listLength(claimed: number): number {
    if (claimed >= 0 && claimed <= this.end - this.position) return claimed;
    throw new MalformedBytesError(`A list at position ${this.position} is longer than its record.`);
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  varint(): number {
    let byte = this.byte();
    if (byte < 0x80) return byte;
    let value = byte & 0x7f;
    for (let scale = 128; scale <= 2 ** 63; scale *= 128) {
      byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new MalformedBytesError(`A number before position ${this.position} has no end.`);
  }

  zigzag(): number {
    const value = this.varint();
    return (value & 1) === 0 ? value / 2 : -(value + 1) / 2;
  }

  double(): number {
    return this.bytes.readDoubleBE(this.skip(8));
  }

  /** A view of the bytes, not a copy. */
  sized(): Buffer {
    const start = this.skip(this.varint());
    return this.bytes.subarray(start, this.position);
  }

  sizedText(encoding: 'utf8' | 'latin1' = 'utf8'): string {
    const start = this.skip(this.varint());
    return this.bytes.toString(encoding, start, this.position);
  }
}
