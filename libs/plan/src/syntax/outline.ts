import { type Predicate, toEnglish } from '@windrow/predicates';
import { formatDuration } from './durations';

/** A part of a plan in words, under the pipeline file's own keys. */
export type Outline = string | undefined | Branch;

export interface Branch {
  readonly parts: ReadonlyMap<string, Outline>;
  /** Whether a change in the order of the parts is a difference. */
  readonly isOrdered?: boolean;
}

export function branch(parts: Record<string, Outline>): Branch {
  return { parts: new Map(Object.entries(parts)) };
}

export function byName<Part extends { name: string }>(
  parts: readonly Part[],
  outline: (part: Part) => Outline,
): Branch {
  return { parts: new Map(parts.map((part) => [part.name, outline(part)])) };
}

/** The predicate is bracketed, since it is quoted within a sentence. */
export function outlinePredicate(predicate: Predicate | undefined): Outline {
  return predicate && `(${toEnglish(predicate)})`;
}

export function outlineDuration(durationMs: number | undefined): Outline {
  return durationMs === undefined ? undefined : formatDuration(durationMs);
}

export function whereClause(where: Predicate | undefined): string {
  return where === undefined ? '' : `, where ${toEnglish(where)}`;
}
