import { InvalidValue } from './invalid-value';
import type { NumberReader } from './numbers';
import type { Exact, FieldType } from './values';

const LEAST_INTEGER = -(2n ** 63n);
const BUCKET_TOO_LOW = new InvalidValue('is in a bucket that begins below the least 64-bit integer');

/** A reader that rounds down to a multiple of `size`, which is in the units that `read` gives. */
export function bucketed(read: NumberReader, size: Exact, type: FieldType): NumberReader {
  return (bytes, start, end) => {
    const value = read(bytes, start, end);
    if (typeof value === 'object') return value;
    if (typeof value === 'number' && typeof size === 'number' && value >= 0) return value - (value % size);

    const [wide, wideSize] = [BigInt(value), BigInt(size)];
    const floor = wide - (((wide % wideSize) + wideSize) % wideSize);
    if (type === 'integer' && floor < LEAST_INTEGER) return BUCKET_TOO_LOW;
    return Number.isSafeInteger(Number(floor)) ? Number(floor) : floor;
  };
}
