import type { AggregateFunctions } from '@windrow/code';
import type { JsonValue } from '@windrow/events';
import type { Predicate } from '@windrow/predicates';
import type { TypedName } from '../plan';
import type { Place } from './section';

/** The names that a pipeline declares, for its operators to refer to. A method that finds a problem reports it at `place`. */
export interface Scope {
  /** Undefined if the pipeline has none. */
  readonly visitor: string | undefined;
  /** Custom aggregates are put here, by `table.column`, since the plan cannot hold functions. */
  readonly aggregates: Map<string, AggregateFunctions>;
  /** The fields under the file's `fields`, but for those of an array's elements. */
  readonly declared: readonly TypedName[];
  /** Table names that Windrow keeps for itself. */
  readonly reservedNames: readonly string[];
  field(name: string, place: Place): TypedName | undefined;
  predicate(json: unknown, place: Place): Predicate | undefined;
  /** The `where` of the section at `place`, ready to spread into its spec. */
  where(json: unknown, place: Place): { where?: Predicate };
  /** A value that the file gives for a field, such as a default. Null if there is none. */
  literal(field: TypedName, json: unknown, place: Place): JsonValue;
  /** A scope that also has these fields, in place of any of the same names. Uses of a `faulty` name are not reported. */
  withFields(fields: readonly TypedName[], faulty: readonly string[]): Scope;
  /** A scope that also has the fields of an array's elements. The kind must have named the array in `arraysRead`. */
  within(array: string): { scope: Scope; elements: readonly TypedName[] };
}
