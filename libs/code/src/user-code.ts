import type { CallTracker } from './call-tracker';

/** The functions of a pipeline. They are never stored: each process has those that it was started with. */
export interface UserCode {
  /** By input topic, the first steps of the streams that read it. Empty if the pipeline has no steps. */
  readonly sources: ReadonlyMap<string, readonly Step[]>;
  /** By `table.column`. */
  readonly aggregates: ReadonlyMap<string, AggregateFunctions>;
  readonly calls: CallTracker;
  /** The module that it came from, which each of a worker's threads loads for itself. */
  readonly modulePath?: string;
  /** Has an aggregate's functions checked for changing their arguments, which is too slow for a worker. */
  readonly checksArguments?: boolean;
}

/** One node of the graph that leads from the input topics to `keyBy` and to the topics that are written. */
export interface Step {
  readonly kind: 'schema' | 'filter' | 'map' | 'flatMap' | 'merge' | 'to' | 'keyBy';
  /** As in `The map at shop.ts:12`. */
  readonly name: string;
  /** For `schema` it validates, and for `to` it gives the key. */
  readonly call?: (event: unknown) => unknown;
  /** Of `to`. */
  readonly topic?: string;
  readonly next: readonly Step[];
}

export interface AggregateFunctions {
  readonly version: number;
  init(): unknown;
  add(state: unknown, event: unknown): unknown;
  merge?(one: unknown, other: unknown): unknown;
  result(state: unknown): unknown;
  migrate?(state: unknown, fromVersion: number): unknown;
}
