import type { ColumnKind } from '@windrow/aggregates';
import type { FieldSpec, FieldType, InputSpec } from '@windrow/events';
import type { Predicate } from '@windrow/predicates';
import type { WindowPast, WindowSpec } from '@windrow/windows';

/** A pipeline file compiled: names resolved, defaults filled in, durations in milliseconds. It is plain JSON. */
export interface Plan {
  readonly name: string;
  readonly input: InputPlan;
  readonly flushEveryMs: number;
  readonly retainRejectsMs: number;
  /** Of the internal topics, if the file sets it. */
  readonly partitions?: number;
  /** Every field that is read from an event: the visitor first, then the declared ones in the file's order. */
  readonly fields: readonly FieldSpec[];
  /** Names of the fields that are needed after routing, the visitor first. Only these travel through the shuffle. */
  readonly shuffledFields: readonly string[];
  /** The named predicates, expanded. */
  readonly predicates: Readonly<Record<string, Predicate>>;
  readonly tables: readonly TablePlan[];
  readonly campaigns?: CampaignsPlan;
  /** What earlier revisions had, and Postgres keeps until it is dropped. */
  readonly leftovers?: readonly Leftover[];
}

/** A table, or one column of it. */
export interface Leftover {
  readonly table: string;
  readonly column?: string;
  /** Of a table that is grouped by visitor. */
  readonly visitorColumn?: string;
  /** In a table that visitors share, the columns that hold a visitor's id as their value. */
  readonly visitorValues?: readonly string[];
}

export interface CampaignsPlan {
  readonly exposure: Predicate;
  readonly conversion: Predicate;
  readonly conversionWindowMs: number;
  readonly graceMs: number;
  /** For how long after their last exposure visitors are remembered. Without it, for ever. */
  readonly retainMs?: number;
  /** The declared fields, which a visitor keeps from the first exposure. */
  readonly segments: readonly TypedName[];
  /** The segments that nothing else reads. They need be derived only for exposures. */
  readonly exposureOnly?: readonly string[];
  /** Their order in stored entries, with null for one that was removed. Absent until a change is applied. */
  readonly storedSegments?: readonly (string | null)[];
}

export interface InputPlan extends InputSpec {
  readonly topics: readonly string[];
  readonly where?: Predicate;
  readonly idleAfterMs: number;
  /** The text field that tells a visitor's events apart, and for how much stream time a value is remembered. */
  readonly id?: {
    readonly field: string;
    readonly dedupeWithinMs: number;
    /** Exposures and conversions, whose ids are also remembered for as long as a repeat would not be late. */
    readonly graced?: { readonly where: Predicate; readonly graceMs: number };
  };
}

export interface TypedName {
  readonly name: string;
  readonly type: FieldType;
}

export interface TablePlan {
  readonly name: string;
  readonly groupBy: readonly TypedName[];
  /** Whether `groupBy` holds the visitor. Such a row has one owner and travels as totals; others, as increments. */
  readonly byVisitor: boolean;
  readonly window: WindowSpec;
  readonly write: 'updates' | 'final';
  readonly where?: Predicate;
  readonly columns: readonly ColumnPlan[];
  /** For how much event time Postgres keeps a complete row. Without it, for ever. */
  readonly retainMs?: number;
  /** Absent until a change is applied. */
  readonly past?: TablePast;
}

/** What lets a table read the state of its earlier revisions. */
export interface TablePast {
  readonly stateName: string;
  readonly window: WindowPast;
  /** The order of cells in stored rows, with null for one that was removed. */
  readonly storedCells: readonly (string | null)[];
}

export interface ColumnPlan {
  readonly name: string;
  readonly kind: ColumnKind;
  /** Absent for the two counts. */
  readonly field?: TypedName;
  readonly where?: Predicate;
}
