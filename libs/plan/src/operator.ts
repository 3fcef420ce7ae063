import type { UserCode } from '@windrow/code';
import type { EventBatch } from '@windrow/events';
import type { Predicate } from '@windrow/predicates';
import type { TaskState } from '@windrow/state';
import type * as z from 'zod';
import type { OperatorSpecs, Plan, TypedName } from './plan';
import type { RebuildCut, RebuildPlan } from './rebuild';
import type { Relation, View } from './relation';
import type { Outline } from './syntax/outline';
import type { Scope } from './syntax/scope';
import type { Place } from './syntax/section';
import type { Table } from './table';
import type { Timing } from './timing';

/**
 * One top-level key of the pipeline file, such as `tables`. `Spec` is what the key compiles to, and is stored in the
 * plan as JSON. No other part of Windrow looks inside a spec: it asks the kind, or the kind's operators.
 */
export interface OperatorKind<Spec = unknown> {
  readonly key: keyof OperatorSpecs;
  /** The schema of the value under the key. The editor's schema and the package's types are made from it. */
  readonly syntax: z.ZodType;
  /** Names that no table of any pipeline may take. A new kind has none, since a released pipeline may use any name. */
  readonly reservedNames?: readonly string[];
  /** Fields that a pipeline with this key reads without declaring them. */
  readonly impliedFields?: readonly TypedName[];
  /** The paths of the arrays whose elements it counts. It is asked before `json` is checked, since fields depend on it. */
  arraysRead?(json: unknown): string[];
  /** `json` is undefined if the file lacks the key. Problems are reported at `place`. */
  compile(json: unknown, scope: Scope, place: Place): Spec | undefined;
  /** Runs once all kinds have compiled, for what depends on the others' `operators`. */
  link?(plan: Plan, operators: readonly Operator[]): Plan;
  /** The spec without what it remembers of earlier revisions. Two files mean the same if these are deeply equal. */
  comparable(spec: Spec): unknown;
  /** The spec in words, to say what differs. It never decides whether something does. */
  outline(spec: Spec): Outline;
  /** What the running spec becomes under the file's, or why it cannot. */
  evolve(was: Spec | undefined, is: Spec | undefined, at: CutOver): { spec: Spec | undefined; refusals: string[] };
  /** Sentences for `apply` on when a change takes effect. `is` is what `evolve` gave. */
  announce?(was: Spec | undefined, is: Spec): Iterable<string>;
  /** Returns a spec for unordered input: nothing is late, and each row is written once, at the drain. */
  withoutLateness(spec: Spec): Spec;
  /** For `rebuild`: a spec of the named operator alone, that keeps its rows for ever and lays its state out alike. */
  isolate(spec: Spec | undefined, name: string): Spec | undefined;
  /** How much of one of the spec's operators a rebuild can replace. */
  planRebuild(spec: Spec, operator: Operator, cut: RebuildCut): RebuildPlan<Spec>;
  operators(spec: Spec, visitorField: string): Operator[];
}

export const ENDLESS_GRACE_MS = 1000 * 365 * 86_400_000;

/** A time that lies an endless grace past something, as it would be under `graceMs`. Any other time stays as it is. */
export function underGrace(timeMs: number, graceMs: number): number {
  return timeMs >= ENDLESS_GRACE_MS ? timeMs - ENDLESS_GRACE_MS + graceMs : timeMs;
}

/** Where in a pipeline's life a change is made. */
export interface CutOver {
  readonly revision: number;
  /** No event so far has a later time. */
  readonly highestMs: number;
}

/** All that the rest of Windrow may know about one thing that counts events, such as a windowed table. */
export interface Operator {
  /** Its name in `status` and in `rejects`. */
  readonly name: string;
  /** The fields that the shuffle must carry for it. */
  readonly fields: readonly string[];
  /** Further fields, which it reads only for events that pass its selector's `needsOccasionalFields`. */
  readonly occasionalFields?: readonly string[];
  /** The occasional fields that nothing else reads. They are not derived for other events. */
  readonly deferredFields?: readonly string[];
  /** Its tables in Postgres. Their DDL, the upserts, `forget`, `retain`, `rebuild` and the routes all follow from these. */
  readonly relations: readonly Relation[];
  readonly views?: readonly View[];
  /** Creates its relations and views in the search path, for an operator that does not leave that to Windrow. */
  readonly schemaSql?: string;
  /** What a schema that an earlier release made may lack. It runs after `schemaSql`, and again at every revision. */
  readonly additionsSql?: string;
  readonly timing: Timing;
  /** How many copies of its values one event may leave in a task's state. The route stage sizes records by this. */
  readonly copiesPerEvent: number;
  /** The tests that it makes of events, by their paths in the file, so that `check` can warn of any that nothing passes. */
  readonly predicates: Readonly<Record<string, Predicate | undefined>>;
  /** Anything else that `check` should warn of. */
  readonly warnings?: readonly string[];
  /** Why it may have skipped every event, as the end of a sentence. `isEmpty` tells the fields that are always null. */
  whySkipped(isEmpty: (field: string) => boolean): string;
  /**
   * The parts that events may play in it, such as a funnel's steps, each as in "no event has been ...". It counts events
   * while any one is played, so `status` names those that never are.
   */
  readonly roles?: readonly string[];
  /** Lines for `check`. */
  describe(schema: string): string[];
  /** `maxBatchBytes` is the summary topic's `max.message.bytes`, which bounds a row. */
  selector(batch: EventBatch, maxBatchBytes: number): Selector;
  /** What this process's code lacks that the operator needs, such as `the aggregate t.c`. */
  missingFrom?(code: UserCode | undefined): string[];
  bind(batch: EventBatch, state: TaskState<unknown>, code?: UserCode): Table;
}

/** Judges an event without looking at state, so that every stage and the collector agree. */
export interface Selector {
  /** An event with no longer value than this is never `oversize`. */
  readonly harmlessBytes: number;
  selects(row: number): boolean;
  /** Why a selected event is too large to count, if it is. */
  oversize(row: number): string | undefined;
  /** The bytes that a selected event's values take, summed over all the rows that it changes. */
  spreadBytes(row: number): number;
  needsOccasionalFields?(row: number): boolean;
}
