// The entry point of a thread that runs tasks. What to run, and what to do when it fails, is the main thread's affair.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { connectKafka } from '@windrow/log';
import { Postgres } from '@windrow/postgres';
import { createLogger } from '@windrow/runtime';
import { runTask } from '@windrow/worker';
import { taskPorts } from './task-ports';
import { type FromThread, packError, type ThreadSettings, type ToThread } from './thread-messages';

/** A sink uses one connection at a time, and a pipeline has at most this many sinks. They are opened as needed. */
const MAX_CONNECTIONS = 256;

const port = parentPort as MessagePort;
const settings = workerData as ThreadSettings;
const logger = createLogger(settings.logLevel);
const kafka = connectKafka(settings.kafka, logger);
const runner = runTask(
  taskPorts({ ...settings, kafka, logger, postgres: new Postgres(settings.databaseUrl, MAX_CONNECTIONS) }),
);
const runs = new Map<number, AbortController>();

function post(message: FromThread): void {
  port.postMessage(message);
}

port.on('message', (message: ToThread) => {
  const { run } = message;
  if (message.kind === 'stop') return runs.get(run)?.abort();
  const stopping = new AbortController();
  runs.set(run, stopping);
  void runner(message.job, stopping.signal, {
    onActivity: (activity) => post({ kind: 'activity', run, activity }),
    onChoreFailure: (chore, reason) => post({ kind: 'chore-failure', run, chore, reason }),
  })
    .then(
      () => post({ kind: 'ended', run }),
      (error: unknown) => post({ kind: 'ended', run, error: packError(error) }),
    )
    .finally(() => runs.delete(run));
});
