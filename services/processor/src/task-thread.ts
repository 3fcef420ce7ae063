// The entry point of a thread that runs tasks. What to run, and what to do when it fails, is the main thread's affair.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { UserCode } from '@windrow/code';
import { connectKafka } from '@windrow/log';
import { loadPipeline } from '@windrow/pipeline';
import { CODE } from '@windrow/plan';
import { Postgres } from '@windrow/postgres';
import { createLogger } from '@windrow/runtime';
import { runTask } from '@windrow/worker';
import { taskPorts } from './task-ports';
import { type FromThread, packError, type ThreadSettings, type ToThread } from './thread-messages';

/** A sink uses one connection at a time, and a pipeline has at most this many sinks. They are opened as needed. */
const MAX_CONNECTIONS = 256;
/** So many keep a thread busy. A wide pipeline's sinks all write at once, and would else each open a connection. */
const USUAL_CONNECTIONS = 4;

const port = parentPort as MessagePort;
const settings = workerData as ThreadSettings;
const logger = createLogger(settings.logLevel);
const kafka = connectKafka(settings.kafka, logger);
const postgres = new Postgres(settings.databaseUrl, MAX_CONNECTIONS).sparing(USUAL_CONNECTIONS);
const ports = taskPorts({ ...settings, kafka, logger, postgres });
const runner = loadCode().then((code) => runTask({ ...ports, code }));
// Each run reports the fault.
runner.catch(() => undefined);
const runs = new Map<number, AbortController>();

async function loadCode(): Promise<UserCode | undefined> {
  if (settings.code === undefined) return undefined;
  const code = (await loadPipeline(settings.code.modulePath))[CODE];
  code?.calls.shareThrough(settings.code.callSlots);
  // A promise that a step started and dropped would end the worker, and again at each restart.
  process.on('unhandledRejection', (reason) =>
    logger.error({ err: reason }, 'A promise that nothing awaits was rejected.'),
  );
  return code;
}

function post(message: FromThread): void {
  port.postMessage(message);
}

port.on('message', (message: ToThread) => {
  const { run } = message;
  if (message.kind === 'stop') return runs.get(run)?.abort();
  const stopping = new AbortController();
  runs.set(run, stopping);
  void runner
    .then((start) =>
      start(message.job, stopping.signal, {
        onActivity: (activity) => post({ kind: 'activity', run, activity }),
        onChoreFailure: (chore, reason) => post({ kind: 'chore-failure', run, chore, reason }),
      }),
    )
    .then(
      () => post({ kind: 'ended', run }),
      (error: unknown) => post({ kind: 'ended', run, error: packError(error) }),
    )
    .finally(() => runs.delete(run));
});
