import type { UserCode } from '@windrow/code';
import type { FieldType } from '@windrow/events';
import type { FieldSpec, InputSpec, LookupSpec } from '@windrow/fields';
import type { Predicate } from '@windrow/predicates';
import type { RebuildMarks } from './rebuild';

export const CODE = Symbol('code');

/** What each kind of operator stores in a plan, under its key in the pipeline file. Each kind adds its own member. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface OperatorSpecs {}

/** A pipeline file compiled: names resolved, defaults filled in, durations in milliseconds. It is plain JSON. */
export interface Plan extends OperatorSpecs {
  readonly name: string;
  readonly input: InputPlan;
  readonly flushEveryMs: number;
  readonly retainRejectsMs: number;
  /** The partition count of the internal topics, if the file sets it. */
  readonly partitions?: number;
  /** In the order of their names. Absent if there are none. */
  readonly lookups?: readonly LookupSpec[];
  /** Every field that is read from an event: the visitor first, then the declared ones in the file's order. */
  readonly fields: readonly FieldSpec[];
  /** Names of the fields that are needed after routing, the visitor first. Only these travel through the shuffle. */
  readonly shuffledFields: readonly string[];
  /** The named predicates, expanded. */
  readonly predicates: Readonly<Record<string, Predicate>>;
  /** Present if user code comes before the fields. `outputs` are the topics that it writes. */
  readonly steps?: { readonly outputs: readonly string[] };
  /** Only on a plan that was just compiled from code. Copies keep a symbol's member, and JSON leaves it out. */
  readonly [CODE]?: UserCode;
  /** What earlier revisions had, and Postgres keeps until it is dropped. */
  readonly leftovers?: readonly Leftover[];
  readonly rebuild?: RebuildMarks;
}

/** A table, or one column of it. */
export interface Leftover {
  readonly table: string;
  readonly column?: string;
  /** The column that holds the visitor, if the table is grouped by visitor. */
  readonly visitorColumn?: string;
  /** In a table that visitors share, the columns that hold a visitor's id as their value. */
  readonly visitorValues?: readonly string[];
}

export interface InputPlan extends InputSpec {
  readonly topics: readonly string[];
  readonly where?: Predicate;
  readonly idleAfterMs: number;
  /** The text field that tells a visitor's events apart, and for how much stream time a value is remembered. */
  readonly id?: {
    readonly field: string;
    readonly dedupeWithinMs: number;
    /** The ids of these events are also remembered for as long as a repeat would not be late. */
    readonly graced?: { readonly where: Predicate; readonly graceMs: number };
  };
}

export interface TypedName {
  readonly name: string;
  readonly type: FieldType;
}
