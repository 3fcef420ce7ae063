import { openTask, type TaskActivity, type TaskContext, type TaskId } from '@windrow/engine';

/** How long a task waits for records, and so the longest that it takes to notice that it should stop. */
const WAIT_MS = 500;

/** What to run: plain data, so that it can be sent to a thread. */
export type TaskJob = { readonly id: TaskId } & Pick<TaskContext, 'deployment' | 'limits' | 'skipLostInput'>;

export type TaskPorts = Pick<TaskContext, 'log' | 'database' | 'clock' | 'openStore' | 'onWarning'>;

/** Runs a task, here or in another thread, until `signal` aborts or the task fails. */
export type TaskRunner = (
  job: TaskJob,
  signal: AbortSignal,
  onActivity: (activity: TaskActivity) => void,
) => Promise<void>;

export function runTask(ports: TaskPorts): TaskRunner {
  return async ({ id, ...job }, signal, onActivity) => {
    const task = await openTask(id, {
      ...ports,
      ...job,
      signal,
      onRestore: (progress) => onActivity({ state: 'restoring', ...progress }),
    });
    try {
      onActivity({ state: 'running' });
      while (!signal.aborted) await task.step(WAIT_MS);
      await task.flush();
    } finally {
      await task.close();
    }
  };
}
