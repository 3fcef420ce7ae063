import { narrow } from './exact';
import { InvalidValue } from './invalid-value';
import type { Exact, FieldType } from './values';

const LEAST_INTEGER = -(2n ** 63n);
const BUCKET_TOO_LOW = new InvalidValue('is in a bucket that begins below the least 64-bit integer');

/** Rounds down to a multiple of `size`, which is in the value's own units. */
export function bucketOf(value: Exact, size: Exact, type: FieldType): Exact | InvalidValue {
  if (typeof value === 'number' && typeof size === 'number' && value >= 0) return value - (value % size);
  const [wide, wideSize] = [BigInt(value), BigInt(size)];
  const floor = wide - (((wide % wideSize) + wideSize) % wideSize);
  return type === 'integer' && floor < LEAST_INTEGER ? BUCKET_TOO_LOW : narrow(floor);
}
