import type { ServerProcess } from '@windrow/infra';
import type { Finish } from '../finish-line';
import type { Rig, Run } from '../rig';

/** A stream processor that can do the job of benchmark.yaml. */
export interface System {
  readonly name: string;
  /** Does all that should stay off the clock, such as downloading and compiling. */
  prepare(rig: Rig, run: Run, inputTopic: string): Promise<Job>;
  /** For another job, whose end its table does not show. */
  awaitFinish?(rig: Rig, process: ServerProcess, run: Run): Promise<Finish>;
}

export interface Job {
  readonly command: readonly string[];
  readonly env?: NodeJS.ProcessEnv;
  /** Where its rows land. */
  readonly table: string;
}
