import type { Plan } from '@windrow/plan';

/** The keys and paths of an event that a pipeline reads, the visitor's first. */
export function eventKeysOf({ fields, input }: Plan): string[] {
  return [...new Set([...fields.flatMap(({ from, pageFrom }) => [from, pageFrom ?? from]), input.time])];
}
