import { type Deployment, inputEndOf, inputProgress, taskName } from '@windrow/engine';
import type { Log } from '@windrow/log';
import type { Database, InputExtent, TaskReport } from '@windrow/plan';
import type { Progress } from '@windrow/topics';
import { endsOf, inputExtents } from './inputs';
import { toAggregates } from './to-aggregates';

export interface DrainProgress {
  readonly doneOffsets: number;
  readonly totalOffsets: number;
  readonly isDone: boolean;
}

/** Gets all that the input holds at the first `poll` into Postgres. */
export class Drain {
  private inputs: readonly InputExtent[] | undefined;

  constructor(
    private readonly kafka: Log,
    private readonly database: Database,
    private readonly deployment: Deployment,
  ) {}

  /** `own` lists this worker's tasks, whose positions only make the progress smoother. */
  async poll(own: readonly TaskReport[] = []): Promise<DrainProgress> {
    const inputs = (this.inputs ??= await this.request());
    const tasks = await this.database.progress();
    const progress = progressOf(tasks, own, inputs);
    if (!progress.isDone || !isPastEnd(tasks, await inputExtents(this.kafka, this.deployment.inputs))) return progress;
    // Those offsets are of a topic that was recreated since. Its route task will stop the worker, or start afresh.
    this.inputs = undefined;
    return { ...progress, doneOffsets: 0, isDone: false };
  }

  /** Asks every aggregate task to write all its rows once it has taken in the input as it is now. */
  private async request(): Promise<InputExtent[]> {
    const { kafka, deployment } = this;
    const inputs = (await inputExtents(kafka, deployment.inputs)).map((input) => {
      const endOffset = Math.max(input.startOffset, inputEndOf(deployment.plan, input));
      return { ...input, stableOffset: Math.min(input.stableOffset, endOffset) };
    });
    await kafka.append(toAggregates(deployment, { kind: 'drain', targets: endsOf(inputs) }));
    return inputs;
  }
}

function isPastEnd(tasks: readonly (Progress | null)[], inputs: readonly InputExtent[]): boolean {
  return inputs.some((input) =>
    tasks.some((task) => (inputProgress(task, input)?.writtenOffset ?? 0) > input.stableOffset),
  );
}

/** Routing counts as half of the progress, since in a backlog the writing moves seldom and in large steps. */
function progressOf(
  tasks: readonly (Progress | null)[],
  own: readonly TaskReport[],
  inputs: readonly InputExtent[],
): DrainProgress {
  let [doneOffsets, totalOffsets, isDone] = [0, 0, true];
  for (const input of inputs) {
    const { startOffset, stableOffset } = input;
    totalOffsets += stableOffset - startOffset;
    const routed = own.find(({ task }) => task === taskName({ stage: 'route', ...input }))?.position ?? 0;
    const doneBy = (offset: number): number => Math.max(0, Math.min(offset, stableOffset) - startOffset);
    for (const seen of tasks.map((task) => inputProgress(task, input))) {
      const written = seen?.nextOffset ?? 0;
      doneOffsets += (doneBy(Math.max(routed, written)) + doneBy(written)) / 2 / tasks.length;
      isDone &&= (seen?.writtenOffset ?? -1) >= stableOffset;
    }
  }
  return { doneOffsets: Math.floor(doneOffsets), totalOffsets, isDone };
}
