import type { Rig } from '../rig';
import type { System } from '../systems/system';
import type { Workload } from '../workloads';

/** What the flags chose. */
export interface Selection {
  readonly systems: readonly System[];
  /** Other checkouts of Windrow. They are among the systems too. */
  readonly builds: readonly string[];
  readonly workloads: readonly Workload[];
  readonly runs: number;
  readonly visitors: number;
  readonly seconds: number;
  /** Absent unless `--events` was given. */
  readonly events?: number;
}

/** One thing to measure. It prints its results to standard output, and leaves the rig as it found it. */
export interface Scenario {
  readonly name: string;
  run(rig: Rig, selection: Selection): Promise<void>;
}
