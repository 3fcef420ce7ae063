import { ByteWriter } from '@windrow/bytes';
import { MAX_EVENT_BYTES } from '@windrow/fields';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const ZERO = 0x30;
/** Seven bytes of a varint hold 49 bits, which a number keeps exactly. */
const WIDE_SCALE = 2 ** 49;
const MAX_LONG_BYTES = 10;

/** A place in one Avro payload, and the JSON that it is being copied to. No read goes past the payload's end. */
export class AvroCursor {
  json = new ByteWriter(0);
  depth = 0;
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  private end = 0;
  private jsonStart = 0;
  private values = 0;

  open(bytes: Buffer, start: number, end: number, json: ByteWriter): void {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    this.json = json;
    this.jsonStart = json.length;
    this.depth = this.values = 0;
  }

  get bytesLeft(): number {
    return this.end - this.at;
  }

  /** Nulls and empty records take no bytes, so a payload's size bounds neither the work nor the JSON. */
  countValue(): void {
    if (++this.values <= MAX_EVENT_BYTES && this.json.length - this.jsonStart <= MAX_EVENT_BYTES) return;
    throw new Error(`it unfolds to more than ${MAX_EVENT_BYTES} bytes`);
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  long(): number | bigint {
    const start = this.at;
    for (let zigzag = 0, scale = 1; scale < WIDE_SCALE; scale *= 128) {
      const byte = this.byte();
      zigzag += (byte & 0x7f) * scale;
      if (byte < 0x80) return this.bytes[start] & 1 ? -(zigzag + 1) / 2 : zigzag / 2;
    }
    this.at = start;
    for (let zigzag = 0n, index = 0; index < MAX_LONG_BYTES; index++) {
      const byte = this.byte();
      zigzag |= BigInt(byte & 0x7f) << BigInt(7 * index);
      if (byte < 0x80) return BigInt.asIntN(64, (zigzag >> 1n) ^ -(zigzag & 1n));
    }
    throw new Error('a number is longer than 64 bits');
  }

  /** A length, a count or an index. */
  size(): number {
    return Number(this.long());
  }

  /** Returns where the skipped bytes start. */
  skip(count: number): number {
    if (!(count >= 0)) throw new Error('a length is negative');
    if (count > this.bytesLeft) throw new Error('it ends too soon');
    return (this.at += count) - count;
  }

  take(count: number): Buffer {
    return this.bytes.subarray(this.skip(count), this.at);
  }

  copyLong(): void {
    let value = this.long();
    const { json } = this;
    if (typeof value === 'bigint' || value < 0) return void json.text(String(value), 'latin1');
    let digits = 1;
    for (let limit = 10; limit <= value; limit *= 10) digits++;
    json.reserve(digits);
    for (let at = (json.length += digits); digits > 0; digits--) {
      const rest: number = Math.floor(value / 10);
      json.bytes[--at] = ZERO + value - 10 * rest;
      value = rest;
    }
  }

  /** Byte for byte, so that broken UTF-8 meets the same rule as it does in JSON. */
  copyString(): void {
    const { bytes, json } = this;
    const start = this.skip(this.size());
    const end = this.at;
    json.reserve('\\u0000'.length * (end - start) + 2);
    const target = json.bytes;
    let to = json.length;
    target[to++] = QUOTE;
    for (let from = start; from < end; from++) {
      const byte = bytes[from];
      if (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) target[to++] = byte;
      else to += target.write(`\\u${byte.toString(16).padStart(4, '0')}`, to, 'latin1');
    }
    target[to++] = QUOTE;
    json.length = to;
  }
}
