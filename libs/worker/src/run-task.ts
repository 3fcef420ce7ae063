import {
  changelogOf,
  type ChoreName,
  CommitPace,
  openTask,
  type TaskContext,
  type TaskId,
  taskName,
} from '@windrow/engine';
import type { FrameDecoder, Plan, SinkDatabase, TaskActivity } from '@windrow/plan';
import { follow } from '@windrow/state';
import { watchOverdue } from './overdue';
import { retry } from './retry';

/** How long a task waits for records. It adds to the time that it takes to notice a silent broker. */
const WAIT_MS = 5000;

/** A standby is run as a task is, but owns nothing, and writes only to its store. */
export interface StandbyId {
  readonly stage: 'standby';
  readonly partition: number;
}

/** What to run: plain data, so that it can be sent to a thread. */
export type TaskJob = { readonly id: TaskId | StandbyId } & Pick<
  TaskContext,
  'deployment' | 'limits' | 'skipLostInput' | 'positions' | 'lookups'
>;

export type TaskPorts = Pick<TaskContext, 'log' | 'database' | 'clock' | 'openStore' | 'onWarning' | 'code'> & {
  /** Absent unless a schema registry is set. */
  readonly openFrames?: (plan: Plan) => Promise<FrameDecoder>;
};

export interface TaskListener {
  onActivity(activity: TaskActivity): void;
  onChoreFailure(chore: ChoreName, reason: string): void;
}

/** Runs a task, here or in another thread, until `signal` aborts or the task fails. */
export type TaskRunner = (job: TaskJob, signal: AbortSignal, listener: TaskListener) => Promise<void>;

export function runTask(ports: TaskPorts): TaskRunner {
  let lastTurn: Promise<unknown> = Promise.resolve();
  const inTurn = (work: () => Promise<void>): Promise<void> => {
    const turn = lastTurn.then(work);
    lastTurn = turn.catch(() => undefined);
    return turn;
  };
  const paces = new Map<string, CommitPace>();
  return async ({ id, ...job }, signal, { onActivity, onChoreFailure }) => {
    if (id.stage === 'standby') return runStandby(ports, { id, ...job }, signal, onActivity);
    const pace = paces.get(taskName(id)) ?? new CommitPace();
    paces.set(taskName(id), pace);
    const frames = id.stage === 'route' ? await ports.openFrames?.(job.deployment.plan) : undefined;
    const task = await openTask(id, {
      ...ports,
      ...job,
      database: watchedDatabase(ports, onActivity),
      frames: frames && patientFrames(frames, ports, signal, onActivity),
      signal,
      inTurn,
      pace,
      onChoreFailure,
      spreadsFlushes: true,
      onRestore: (progress) => onActivity({ state: 'restoring', ...progress }),
    });
    try {
      let { position } = task;
      onActivity({ state: 'running', position });
      while (!signal.aborted) {
        await task.step(WAIT_MS);
        if (task.position !== position) onActivity({ state: 'running', position: (position = task.position) });
      }
      await task.flush();
    } finally {
      await task.close();
    }
  };
}

/** A standby is a restore that never ends, and reports its progress as one. */
async function runStandby(
  { log, clock, openStore }: TaskPorts,
  { id: { partition }, deployment }: TaskJob,
  signal: AbortSignal,
  onActivity: (activity: TaskActivity) => void,
): Promise<void> {
  const store = await openStore(partition);
  try {
    await follow({ store, log, clock, signal, ...changelogOf(deployment, partition) }, (progress) =>
      onActivity({ state: 'restoring', ...progress }),
    );
  } finally {
    await store.close();
  }
}

/** Retries the registry without reopening the task, which would look ready until it met the same record. */
function patientFrames(
  frames: FrameDecoder,
  { clock }: TaskPorts,
  signal: AbortSignal,
  onActivity: (activity: TaskActivity) => void,
): FrameDecoder {
  return {
    isFramed: frames.isFramed.bind(frames),
    appendJson: frames.appendJson.bind(frames),
    async prepare(records) {
      let hasWaited = false;
      const onFault = ({ message }: Error): void => {
        hasWaited = true;
        onActivity({ state: 'waiting', reason: message });
      };
      // Tried once even when stopping, so that a task with its schemas at hand still commits what it has read.
      await frames.prepare(records).catch(async () => {
        await retry({ clock, signal, onFault }, () => frames.prepare(records));
        signal.throwIfAborted();
      });
      if (hasWaited) onActivity({ state: 'running' });
    },
  };
}

/** A lock can hold up one sink while Postgres answers everyone else, so each task watches its own calls. */
function watchedDatabase({ database, clock }: TaskPorts, onActivity: (activity: TaskActivity) => void): SinkDatabase {
  async function watched<T>(call: Promise<T>): Promise<T> {
    let wasOverdue = false;
    const answer = await watchOverdue(clock, 'Postgres', call, (reason) => {
      wasOverdue = true;
      onActivity({ state: 'waiting', reason });
    });
    if (wasOverdue) onActivity({ state: 'running' });
    return answer;
  }
  return {
    definition: (revision) => watched(database.definition(revision)),
    prepare: (definition) => watched(database.prepare(definition)),
    takeOver: (partition) => watched(database.takeOver(partition)),
    position: (partition) => watched(database.position(partition)),
    align: (definition, partition) => watched(database.align(definition, partition)),
    passSwap: (definition, passage) => watched(database.passSwap(definition, passage)),
    write: (definition, batch) => watched(database.write(definition, batch)),
  };
}
