// Counts of values by bucket. Buckets widen with their values, as in DDSketch, but lie at round decimal numbers. So no
// logarithm is taken, Postgres gets the very same results, and a whole number up to 100 stays exact. A value is rounded
// to a mantissa from 100 to 990, in steps of 2 up to 250, of 5 up to 500, and then of 10. It moves by 1 in 101 at most.
//
//   bucket  = sign * (1000 * exponent + mantissa), for mantissa * 10^(exponent - 8); 0 for zero
//   encoded = (bucket less the one before:varint, count:varint)..., rising, the first from -32768
//   in SQL  = a rising bigint[] of bucket * 2^48 + count
//
// All three are stored formats. `sketches.sql` in libs/postgres reads the last.
import { ByteReader, ByteWriter } from '@windrow/bytes';
import { DECIMAL_PLACES, type Exact, narrow, type Value, type ValueType } from '@windrow/events';
import type { Sketch, SketchFormat } from './sketch';

const BELOW_ALL_BUCKETS = -32_768;
/** A decimal has up to 30 digits. Past the 99 values of one or two, each has 175 buckets; and so for either sign. */
const MAX_BUCKETS = 2 * (99 + 28 * 175 + 1) + 1;
const BUCKET_BYTES = 16;
/** They are parsed, since `**` need not be exact. */
const POWERS_OF_TEN = Array.from({ length: 32 }, (_, exponent) => Number(`1e${exponent}`));

const scratch = new ByteWriter();

class Histogram implements Sketch {
  /** Each bucket and then its count, by rising bucket. */
  constructor(private entries: number[]) {}

  get bytes(): number {
    return (this.entries.length / 2) * BUCKET_BYTES;
  }

  add(value: NonNullable<Value>, type: ValueType): void {
    const { entries } = this;
    const bucket = bucketOf(Number(value), type === 'decimal' ? 0 : DECIMAL_PLACES);
    // An array that grows from nothing takes room for 16 more, and most sketches of one visitor never need that.
    if (entries.length === 0) return void (this.entries = [bucket, 1]);
    let low = 0;
    for (let high = entries.length >> 1; low < high;) {
      const middle = (low + high) >> 1;
      if (entries[2 * middle] < bucket) low = middle + 1;
      else high = middle;
    }
    if (2 * low < entries.length && entries[2 * low] === bucket) entries[2 * low + 1]++;
    else entries.splice(2 * low, 0, bucket, 1);
  }

  merge({ entries: theirs }: Histogram): void {
    const { entries: ours } = this;
    const merged: number[] = [];
    for (let our = 0, their = 0; our < ours.length || their < theirs.length;) {
      const order = our === ours.length ? 1 : their === theirs.length ? -1 : ours[our] - theirs[their];
      const count = (order <= 0 ? ours[our + 1] : 0) + (order >= 0 ? theirs[their + 1] : 0);
      merged.push(order <= 0 ? ours[our] : theirs[their], count);
      if (order <= 0) our += 2;
      if (order >= 0) their += 2;
    }
    this.entries = merged;
  }

  /** The bucket's value, as a decimal, of the one that `percentile_disc` would choose. The sketch must not be empty. */
  percentile(fraction: number): Exact {
    const { entries } = this;
    let total = 0;
    for (let at = 1; at < entries.length; at += 2) total += entries[at];
    let at = 0;
    for (let rank = Math.ceil(fraction * total); rank > entries[at + 1]; at += 2) rank -= entries[at + 1];
    const exponent = Math.floor(Math.abs(entries[at]) / 1000);
    return narrow((BigInt(entries[at] % 1000) * 10n ** BigInt(exponent)) / 100n);
  }

  encode(): string {
    const { entries } = this;
    scratch.reset();
    for (let at = 0, before = BELOW_ALL_BUCKETS; at < entries.length; before = entries[at], at += 2)
      scratch.varint(entries[at] - before).varint(entries[at + 1]);
    return scratch.bytes.toString('latin1', 0, scratch.length);
  }

  toSql(): string {
    const { entries } = this;
    const packed: bigint[] = [];
    for (let at = 0; at < entries.length; at += 2) packed.push((BigInt(entries[at]) << 48n) + BigInt(entries[at + 1]));
    return `{${packed.join()}}`;
  }
}

export const HISTOGRAM: SketchFormat<Histogram> = {
  type: 'histogram',
  maxBytes: MAX_BUCKETS * BUCKET_BYTES,
  valueBytes: BUCKET_BYTES,
  // A step to the next bucket takes a byte, but for a few across zero and the first, and a count below 2^48 takes seven.
  maxEncodedBytes: 8 * MAX_BUCKETS + 64,
  decode(encoded) {
    const entries: number[] = [];
    if (encoded === null) return new Histogram(entries);
    const reader = new ByteReader(Buffer.from(encoded, 'latin1'));
    for (let bucket = BELOW_ALL_BUCKETS; !reader.done;) entries.push((bucket += reader.varint()), reader.varint());
    return new Histogram(entries);
  },
};

/** `whole` times ten to the `places` is the value in millionths. */
function bucketOf(whole: number, places: number): number {
  if (whole === 0) return 0;
  const size = Math.abs(whole);
  let exponent = 0;
  while (size >= POWERS_OF_TEN[exponent + 1]) exponent++;
  const scaled = exponent < 2 ? size * POWERS_OF_TEN[2 - exponent] : size / POWERS_OF_TEN[exponent - 2];
  const step = scaled < 250 ? 2 : scaled < 500 ? 5 : 10;
  const mantissa = step * Math.round(scaled / step);
  // A mantissa of 1000 is that of 100 with the next exponent.
  const bucket = (1000 * (exponent + places) + (mantissa === 1000 ? 1100 : mantissa)) | 0;
  return whole < 0 ? -bucket : bucket;
}
