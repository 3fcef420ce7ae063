import { type Database, type Deployment, type InputExtent, inputProgress } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { tellAggregates } from './tell-aggregates';

export interface DrainProgress {
  readonly doneOffsets: number;
  readonly totalOffsets: number;
  readonly isDone: boolean;
}

/** Asks every aggregate task to write all its rows once it has taken in the input as it is now. */
export async function requestDrain(log: Log, deployment: Deployment, inputs: readonly InputExtent[]): Promise<void> {
  const targets = inputs.map(({ topic, partition, stableOffset }) => ({ topic, partition, offset: stableOffset }));
  await tellAggregates(log, deployment, { kind: 'drain', targets });
}

/** How much of the input, as it was when the drain was requested, Postgres has. */
export async function drainProgress(database: Database, inputs: readonly InputExtent[]): Promise<DrainProgress> {
  const tasks = await database.progress();
  let [doneOffsets, totalOffsets, isDone] = [0, 0, true];
  for (const input of inputs) {
    const { startOffset, stableOffset } = input;
    totalOffsets += stableOffset - startOffset;
    for (const seen of tasks.map((task) => inputProgress(task, input))) {
      doneOffsets += Math.max(0, Math.min(seen?.nextOffset ?? 0, stableOffset) - startOffset) / tasks.length;
      isDone &&= (seen?.writtenOffset ?? -1) >= stableOffset;
    }
  }
  return { doneOffsets: Math.floor(doneOffsets), totalOffsets, isDone };
}
