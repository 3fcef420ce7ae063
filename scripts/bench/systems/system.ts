import type { Rig, Run } from '../rig';

/** A stream processor that can do the job of benchmark.yaml. */
export interface System {
  readonly name: string;
  /** Does all that should stay off the clock, such as downloading and compiling. */
  prepare(rig: Rig, run: Run, inputTopic: string): Promise<Job>;
}

export interface Job {
  readonly command: readonly string[];
  readonly env?: NodeJS.ProcessEnv;
  /** Where its rows land. */
  readonly table: string;
}
