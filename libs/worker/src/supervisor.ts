import { type TaskId, taskName } from '@windrow/engine';
import type { TaskActivity, TaskReport } from '@windrow/plan';
import type { Clock } from '@windrow/runtime';
import { retry } from './retry';
import type { TaskJob, TaskListener, TaskRunner } from './run-task';
import type { Turns } from './turns';
import type { Waits } from './waits';

interface Supervision {
  readonly clock: Clock;
  readonly waits: Waits;
  readonly turns: Turns;
  readonly runTask: TaskRunner;
  jobOf(id: TaskId): TaskJob;
  confirmShare(signal: AbortSignal): Promise<void>;
  readonly onChoreFailure: TaskListener['onChoreFailure'];
  onFatal(error: unknown): void;
}

interface Running {
  readonly id: TaskId;
  readonly stopping: AbortController;
  activity: TaskActivity;
  position?: number;
}

/** Keeps a worker's tasks running. After any transient error, it opens the task again. */
export class Supervisor {
  private readonly running = new Map<string, Running>();

  constructor(private readonly supervision: Supervision) {}

  get tasks(): TaskId[] {
    return [...this.running.values()].map(({ id }) => id);
  }

  get reports(): TaskReport[] {
    return [...this.running].map(([task, { activity, position }]) => ({ task, ...activity, position }));
  }

  /** Starts the tasks that are new, and asks those that are left out to commit and stop. */
  assign(tasks: readonly TaskId[]): void {
    const wanted = new Map(tasks.map((id) => [taskName(id), id]));
    for (const [name, { stopping }] of this.running) {
      if (wanted.has(name)) continue;
      stopping.abort();
      this.running.delete(name);
    }
    for (const [name, id] of wanted) {
      if (this.running.has(name)) continue;
      const task: Running = { id, stopping: new AbortController(), activity: { state: 'starting' } };
      this.running.set(name, task);
      this.supervision.turns.take(id, () => this.supervise(task).catch(this.supervision.onFatal));
    }
  }

  /** Opens these tasks again, so that they run with what `jobOf` gives now. */
  restart(restarted: readonly TaskId[]): void {
    const { tasks } = this;
    this.assign(tasks.filter((id) => !restarted.includes(id)));
    this.assign(tasks);
  }

  private async supervise(task: Running): Promise<void> {
    const { clock, waits, runTask, jobOf, confirmShare, onChoreFailure } = this.supervision;
    const { signal } = task.stopping;
    const name = taskName(task.id);
    const onActivity = (activity: TaskActivity): void => {
      task.activity = activity;
      if (activity.state === 'running') task.position = activity.position ?? task.position;
      if (activity.state === 'waiting') waits.begin(name, activity.reason);
      else waits.end(name);
    };
    await retry(
      { clock, signal, onFault: (error) => onActivity({ state: 'waiting', reason: error.message }) },
      async () => {
        if (task.activity.state === 'waiting') await confirmShare(signal);
        if (!signal.aborted) await runTask(jobOf(task.id), signal, { onActivity, onChoreFailure });
      },
    );
    waits.end(name);
  }
}
