// A Flajolet-Martin bitmap of 24 levels by 2,048 columns. A value sets one bit: in any column alike, and at each level
// half as often as at the one before. Its error is about 1.5% RMS, and it merges with `or`, which Postgres has built in.
//
//   position = 2048 * min(23, leading zeros of one hash) + another hash mod 2048, both of the value as a scalar
//   encoded  = 0:u8, (position less the one before:varint)..., rising, if there are fewer than 768
//              1:u8, the bits from the highest of each byte, without trailing zero bytes, otherwise
//   in SQL   = bit(49152)
//
// All three are stored formats. `sketches.sql` in libs/postgres reads the last.
import { ByteReader, ByteWriter, hashWord, writeScalar } from '@windrow/bytes';
import type { Value } from '@windrow/events';
import type { Sketch, SketchFormat } from './sketch';

const [LEVELS, COLUMNS] = [24, 2048];
export const BITMAP_BITS = LEVELS * COLUMNS;
const DENSE_BYTES = BITMAP_BITS / 8;
const POSITION_BYTES = 8;
/** From here on, the bits themselves take less memory than their positions. */
const DENSE_ONES = DENSE_BYTES / POSITION_BYTES;
const [SPARSE, DENSE] = [0, 1];
/** Neither is the seed that deals visitors out to tasks. */
const [LEVEL_SEED, COLUMN_SEED] = [0x3c6ef372, 0x510e527f];
const ONES_IN_BYTE = Uint8Array.from({ length: 256 }, (_, byte) => byte.toString(2).replaceAll('0', '').length);

const scratch = new ByteWriter();

class Bitmap implements Sketch {
  /** How many bits are set. */
  ones = 0;
  /** Those bits, rising, until there are `bits`. */
  private positions: number[] = [];
  private bits: Buffer | undefined;

  constructor(encoded: string | null) {
    if (encoded === null) return;
    const reader = new ByteReader(Buffer.from(encoded, 'latin1'));
    if (reader.byte() === DENSE) this.setAll(reader.bytes.subarray(1, 1 + DENSE_BYTES));
    else for (let position = 0; !reader.done;) this.ones = this.positions.push((position += reader.varint()));
  }

  get bytes(): number {
    return Math.min(this.ones * POSITION_BYTES, DENSE_BYTES);
  }

  add(value: NonNullable<Value>): void {
    writeScalar(scratch.reset(), value);
    const level = Math.min(LEVELS - 1, Math.clz32(hashWord(scratch, 0, scratch.length, LEVEL_SEED)));
    this.set(level * COLUMNS + (hashWord(scratch, 0, scratch.length, COLUMN_SEED) & (COLUMNS - 1)));
  }

  merge({ bits, positions, ones }: Bitmap): void {
    if (bits !== undefined) this.setAll(bits);
    else if (this.ones === 0) [this.positions, this.ones] = [positions.slice(), ones];
    else for (const position of positions) this.set(position);
  }

  encode(): string {
    const { bits, positions } = this;
    scratch.reset().byte(bits === undefined ? SPARSE : DENSE);
    if (bits !== undefined) scratch.raw(bits, 0, bits.findLastIndex((byte) => byte !== 0) + 1);
    else positions.forEach((position, at) => scratch.varint(position - (at === 0 ? 0 : positions[at - 1])));
    return scratch.bytes.toString('latin1', 0, scratch.length);
  }

  /** It ends with the last byte that has a one. The cast to `bit(49152)` fills in the rest. */
  toSql(): string {
    const { bits, positions } = this;
    if (bits !== undefined) return `x${bits.toString('hex', 0, bits.findLastIndex((byte) => byte !== 0) + 1)}`;
    const leading = Buffer.alloc(((positions.at(-1) ?? 0) >> 3) + 1);
    for (const position of positions) leading[position >> 3] |= 0x80 >> (position & 7);
    return `x${leading.toString('hex')}`;
  }

  private set(position: number): void {
    const { bits, positions } = this;
    if (bits !== undefined) {
      const mask = 0x80 >> (position & 7);
      if ((bits[position >> 3] & mask) === 0) this.ones++;
      bits[position >> 3] |= mask;
      return;
    }
    let low = 0;
    for (let high = positions.length; low < high;) {
      const middle = (low + high) >> 1;
      if (positions[middle] < position) low = middle + 1;
      else high = middle;
    }
    if (low < positions.length && positions[low] === position) return;
    // An array that grows from nothing takes room for 16 more, and most sketches of one visitor never need that.
    if (this.ones === 0) this.positions = [position];
    else positions.splice(low, 0, position);
    if (++this.ones === DENSE_ONES) this.denseBits();
  }

  private setAll(theirs: Buffer): void {
    const bits = this.denseBits();
    for (let at = 0; at < theirs.length; at++) {
      this.ones += ONES_IN_BYTE[theirs[at] & ~bits[at]];
      bits[at] |= theirs[at];
    }
  }

  private denseBits(): Buffer {
    if (this.bits !== undefined) return this.bits;
    const bits = Buffer.alloc(DENSE_BYTES);
    for (const position of this.positions) bits[position >> 3] |= 0x80 >> (position & 7);
    this.positions = [];
    return (this.bits = bits);
  }
}

export const BITMAP: SketchFormat<Bitmap> = {
  type: 'bitmap',
  maxBytes: DENSE_BYTES,
  valueBytes: POSITION_BYTES,
  maxEncodedBytes: 1 + DENSE_BYTES,
  decode: (encoded) => new Bitmap(encoded),
};

/** The number of values that would be expected to set this many bits, by Newton's method, just as `distinct_count` has it. */
export function valuesBehind(ones: number): number {
  if (ones < 30) return ones;
  let values = Math.max(ones, 0.7 * COLUMNS * (2 ** (ones / COLUMNS) - 1));
  for (let attempt = 0; attempt < 20; attempt++) {
    let [expected, slope, rate] = [0, 0, 1 / COLUMNS];
    for (let level = 1; level <= LEVELS; level++) {
      if (level < LEVELS) rate /= 2;
      const unset = Math.exp(-Math.min(values * rate, 600));
      expected += COLUMNS * (1 - unset);
      slope += COLUMNS * rate * unset;
    }
    values += (ones - expected) / slope;
    if (Math.abs(ones - expected) < 0.1) break;
  }
  return Math.round(values);
}
