import type { Exact, ValueType } from './values';

/** Adds as doubles for as long as that is exact, and as bigints beyond. */
export function addExact(left: Exact, right: Exact): Exact {
  if (typeof left === 'number' && typeof right === 'number') {
    const sum = left + right;
    if (Math.abs(sum) <= Number.MAX_SAFE_INTEGER) return sum;
  }
  return narrow(BigInt(left) + BigInt(right));
}

export function multiplyExact(left: Exact, right: Exact): Exact {
  const product = Number(left) * Number(right);
  return Math.abs(product) <= Number.MAX_SAFE_INTEGER ? product + 0 : narrow(BigInt(left) * BigInt(right));
}

/** What to multiply a number's value by to make it a decimal, which is held in millionths. */
export function millionthsPerUnit(type: ValueType): bigint {
  return type === 'decimal' ? 1n : 1_000_000n;
}

/** Rounds halves away from zero, as Postgres does. */
export function divideExact(dividend: bigint, divisor: bigint): Exact {
  return narrow((2n * dividend + (dividend < 0n ? -divisor : divisor)) / (2n * divisor));
}

/** A `number` if that holds the value exactly. */
export function narrow(value: bigint): Exact {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
