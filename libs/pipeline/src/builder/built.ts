// What a builder hands to the compiler. The two may come from different copies of the package, so it is all plain values.
import type { Step } from '@windrow/code';
import type { JsonPath } from '@windrow/predicates';

export const BUILD = Symbol.for('windrow.build');

export interface Built {
  /** As a pipeline file would have it. */
  readonly definition: unknown;
  /** Undefined if the streams lead straight to `keyBy`. */
  readonly steps: BuiltSteps | undefined;
  /** Those that the definition cannot show, each after its line. */
  readonly problems: readonly string[];
  /** The line that wrote this part of the definition. */
  siteOf(path: JsonPath): string;
}

export interface BuiltSteps {
  readonly sources: ReadonlyMap<string, readonly Step[]>;
  readonly names: readonly string[];
  readonly outputs: readonly string[];
}

export function isBuilder(value: unknown): value is { [BUILD](): Built } {
  return typeof value === 'object' && value !== null && BUILD in value;
}
