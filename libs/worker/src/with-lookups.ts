import type { LiveLookups } from '@windrow/lookups';
import type { TaskRunner } from './run-task';

/** Runs a route task only while its lookups are up to date. They are kept on this thread, and read on the task's. */
export function withLookups(runTask: TaskRunner, lookups: LiveLookups): TaskRunner {
  return (job, signal, listener) =>
    job.id.stage === 'route'
      ? lookups.use(job.deployment.plan, signal, listener.onActivity, (shared, stopping) =>
          runTask({ ...job, lookups: shared }, stopping, listener),
        )
      : runTask(job, signal, listener);
}
