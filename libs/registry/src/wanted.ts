import { recordKeysOf } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';

/**
 * The part of a value that a pipeline reads: all of it, or parts of some members. Only records and messages are ever
 * written in part. An array, a map or a string is written whole, whatever keys are wanted below it.
 */
export type Wanted = 'all' | ReadonlyMap<string, Wanted>;

export function wantedBy(plan: Plan): Wanted {
  return wantedAt(recordKeysOf(plan));
}

export function wantedMember(wanted: Wanted | undefined, key: string): Wanted | undefined {
  return wanted === 'all' ? wanted : wanted?.get(key);
}

export function wantedAt(paths: readonly (readonly string[])[]): Wanted {
  if (paths.some((keys) => keys.length === 0)) return 'all';
  const below = (key: string): string[][] => paths.filter(([first]) => first === key).map((keys) => keys.slice(1));
  return new Map([...new Set(paths.map(([first]) => first))].map((key) => [key, wantedAt(below(key))]));
}
