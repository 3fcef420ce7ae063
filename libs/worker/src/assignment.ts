import { type Format, type TaskId, taskName } from '@windrow/engine';

/** What a worker sends to the group's leader when it joins. */
export interface Claim {
  /** All of the pipeline's tasks, as far as this worker knows. */
  readonly known: readonly TaskId[];
  readonly running: readonly TaskId[];
  /** The aggregate tasks that it has a store for. */
  readonly stored: readonly number[];
  /** The newest format that it can read. Workers that know only format 1 omit this. */
  readonly format?: Format;
}

/**
 * Shares the tasks out. Each stage is balanced on its own, since their costs differ. Within that, a task stays where
 * it runs, else goes where its state is, else to the worker with the least to do.
 */
export function assignTasks(claims: ReadonlyMap<string, Claim>): Map<string, TaskId[]> {
  const workers = [...claims]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([id, claim]) => ({ id, claim, running: new Set(claim.running.map(taskName)), share: [] as TaskId[] }));
  type Worker = (typeof workers)[number];
  const hasStore = ({ claim }: Worker, task: TaskId): boolean =>
    task.stage === 'aggregate' && claim.stored.includes(task.partition);
  const preferences = [(worker: Worker, task: TaskId) => worker.running.has(taskName(task)), hasStore, () => true];
  const known = new Map(workers.flatMap(({ claim }) => claim.known.map((task) => [taskName(task), task] as const)));

  for (const stage of ['aggregate', 'route', 'sink']) {
    const ofStage = (tasks: readonly TaskId[]): TaskId[] => tasks.filter((task) => task.stage === stage);
    const tasks = ofStage([...known.values()]);
    const fairShare = Math.floor(tasks.length / workers.length);
    let extras = tasks.length % workers.length;
    const load = (worker: Worker): number => ofStage(worker.share).length;

    // An overloaded worker gives up the last tasks, so put last those that need no restore elsewhere.
    const takers = workers.filter(({ claim }) => ofStage(claim.running).length < fairShare);
    const isCheapToMove = (task: TaskId): boolean => takers.some((worker) => hasStore(worker, task));
    const unassigned = new Set(tasks.sort((a, b) => Number(isCheapToMove(a)) - Number(isCheapToMove(b))));

    for (const prefers of preferences) {
      for (const task of unassigned) {
        const [worker] = workers
          .filter((it) => prefers(it, task) && load(it) < fairShare + Math.min(1, extras))
          .sort((a, b) => load(a) - load(b) || a.share.length - b.share.length);
        if (worker === undefined) continue;
        if (load(worker) === fairShare) extras--;
        worker.share.push(task);
        unassigned.delete(task);
      }
    }
  }
  return new Map(workers.map(({ id, share }) => [id, share]));
}
