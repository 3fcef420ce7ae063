import { join } from 'node:path';
import { Worker as Thread } from 'node:worker_threads';
import type { TaskJob, TaskListener, TaskRunner } from '@windrow/worker';
import { type FromThread, type ThreadSettings, type ToThread, unpackError } from './thread-messages';

/** Most of what a task allocates is dead by its next commit, so a roomy young generation saves much copying. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 48 };

type Stage = TaskJob['id']['stage'];

interface Run extends TaskListener {
  readonly stage: Stage;
  readonly thread: Thread;
  onEnd(error?: Error): void;
}

/** Spreads a worker's tasks over threads. Tasks share nothing but Kafka, so no event ever passes between threads. */
export class TaskThreads {
  private readonly threads: Thread[];
  private readonly runs = new Map<number, Run>();
  private nextRun = 0;

  constructor(count: number, settingsOfNext: () => ThreadSettings) {
    this.threads = Array.from({ length: count }, () => this.spawn(settingsOfNext()));
  }

  readonly runTask: TaskRunner = (job, signal, listener) =>
    new Promise((resolve, reject) => {
      const run = this.nextRun++;
      const thread = this.leastBusy(job.id.stage);
      const post = (message: ToThread): void => thread.postMessage(message);
      const stop = (): void => post({ kind: 'stop', run });
      const onEnd = (error?: Error): void => {
        this.runs.delete(run);
        signal.removeEventListener('abort', stop);
        if (error === undefined) resolve();
        else reject(error);
      };
      this.runs.set(run, { ...listener, stage: job.id.stage, thread, onEnd });
      signal.addEventListener('abort', stop);
      post({ kind: 'start', run, job });
    });

  async close(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.terminate()));
  }

  private spawn(workerData: ThreadSettings): Thread {
    const thread = new Thread(join(__dirname, 'task-thread.js'), { workerData, resourceLimits: RESOURCE_LIMITS });
    thread.on('message', (message: FromThread) => {
      const run = this.runs.get(message.run);
      if (message.kind === 'activity') run?.onActivity(message.activity);
      else if (message.kind === 'chore-failure') run?.onChoreFailure(message.chore, message.reason);
      else run?.onEnd(message.error && unpackError(message.error));
    });
    // With no listener for `error`, a thread that dies takes the process with it, and other workers take over.
    return thread;
  }

  private leastBusy(stage: Stage): Thread {
    const load = (thread: Thread): number[] => {
      const runs = [...this.runs.values()].filter((run) => run.thread === thread);
      return [runs.filter((run) => run.stage === stage).length, runs.length];
    };
    const loads = this.threads.map((thread) => ({ thread, load: load(thread) }));
    return loads.sort((a, b) => a.load[0] - b.load[0] || a.load[1] - b.load[1])[0].thread;
  }
}
