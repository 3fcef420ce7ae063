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
  /** Workers of 0.1.0 omit this. They keep no standbys, and so cannot warm up. */
  readonly standbys?: {
    /** How many there should be of each store. The group goes by the highest. */
    readonly wanted: number;
    readonly following: readonly number[];
    readonly caughtUp: readonly number[];
  };
  /** It was asked to stop, and waits only until others have caught up with its stores. */
  readonly isLeaving?: boolean;
}

/** How close a worker is to running a task. */
export const WARMTH = { cold: 0, stored: 1, following: 2, caughtUp: 3, running: 4 } as const;

export function warmthOf({ running, stored, standbys }: Claim, partition: number): number {
  if (running.some((task) => task.stage === 'aggregate' && task.partition === partition)) return WARMTH.running;
  if (standbys?.caughtUp.includes(partition)) return WARMTH.caughtUp;
  if (standbys?.following.includes(partition)) return WARMTH.following;
  return stored.includes(partition) ? WARMTH.stored : WARMTH.cold;
}

/**
 * Says where each task belongs. Each stage is balanced on its own, since their costs differ. Within that, a task stays
 * where it runs, else goes where its state is warmest, else to the worker with the least to do.
 */
export function assignTasks(claims: ReadonlyMap<string, Claim>): Map<string, TaskId[]> {
  const workers = [...claims]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([id, claim]) => ({ id, claim, running: new Set(claim.running.map(taskName)), share: [] as TaskId[] }));
  type Worker = (typeof workers)[number];
  const warmth = ({ claim, running }: Worker, task: TaskId): number => {
    if (task.stage === 'aggregate') return warmthOf(claim, task.partition);
    return running.has(taskName(task)) ? WARMTH.running : WARMTH.cold;
  };
  const known = new Map(workers.flatMap(({ claim }) => claim.known.map((task) => [taskName(task), task] as const)));

  for (const stage of ['aggregate', 'route', 'sink']) {
    const ofStage = (tasks: readonly TaskId[]): TaskId[] => tasks.filter((task) => task.stage === stage);
    const tasks = ofStage([...known.values()]);
    const fairShare = Math.floor(tasks.length / workers.length);
    let extras = tasks.length % workers.length;
    const load = (worker: Worker): number => ofStage(worker.share).length;

    // An overloaded worker gives up the last tasks, so put last those that need no restore elsewhere.
    const takers = workers.filter(({ claim }) => ofStage(claim.running).length < fairShare);
    const easeOfMoving = new Map(tasks.map((task) => [task, Math.max(0, ...takers.map((it) => warmth(it, task)))]));
    const unassigned = new Set(tasks.sort((a, b) => Number(easeOfMoving.get(a)) - Number(easeOfMoving.get(b))));

    for (let least: number = WARMTH.running; least >= WARMTH.cold; least--) {
      for (const task of unassigned) {
        const [worker] = workers
          .filter((it) => warmth(it, task) >= least && load(it) < fairShare + Math.min(1, extras))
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
