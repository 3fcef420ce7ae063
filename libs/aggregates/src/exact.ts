import type { Exact } from '@windrow/events';

/** Adds as doubles for as long as that is exact, and as bigints beyond. */
export function addExact(left: Exact, right: Exact): Exact {
  if (typeof left === 'number' && typeof right === 'number') {
    const sum = left + right;
    if (Math.abs(sum) <= Number.MAX_SAFE_INTEGER) return sum;
  }
  return narrow(BigInt(left) + BigInt(right));
}

export function multiplyExact(left: Exact, right: Exact): Exact {
  return narrow(BigInt(left) * BigInt(right));
}

/** Rounds halves away from zero, as Postgres does. */
export function divideExact(dividend: bigint, divisor: bigint): Exact {
  return narrow((2n * dividend + (dividend < 0n ? -divisor : divisor)) / (2n * divisor));
}

function narrow(value: bigint): Exact {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
