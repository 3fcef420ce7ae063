import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { freePort, ServerProcess } from '@windrow/infra';
import { ProcessMeter, type Usage } from './process-meter';
import type { Rig, Run } from './rig';
import type { Job } from './systems/system';

const POLL_MS = 50;
const PATIENCE_MS = 300_000;

export interface Readiness extends Usage {
  readonly seconds: number;
}

/** What a worker takes from the start of its process until it is ready. */
export async function measureReadiness(rig: Rig, run: Run, job: Job): Promise<Readiness> {
  const port = await freePort();
  const startMs = Date.now();
  const process = startJob(run, job, '--port', String(port));
  const meter = new ProcessMeter(process);
  try {
    while (!(await isReady(port))) {
      if (process.pid === undefined || Date.now() - startMs > PATIENCE_MS) throw process.failure('never got ready');
      await setTimeout(POLL_MS, undefined, { signal: rig.signal });
    }
    return { seconds: (Date.now() - startMs) / 1000, ...meter.usageAt(Date.now()) };
  } finally {
    meter.stop();
    await process.stop('SIGTERM'); // It leaves the group, so the next run does not wait for its session to end.
  }
}

export function startJob({ directory }: Run, { command, env }: Job, ...flags: string[]): ServerProcess {
  const logFile = join(directory, 'output.log');
  return new ServerProcess({ name: 'windrow', command: [...command, ...flags], env, logFile });
}

export async function isReady(port: number): Promise<boolean> {
  const response = await fetch(`http://127.0.0.1:${port}/readyz`).catch(() => undefined); // It may not listen yet.
  await response?.text();
  return response?.ok ?? false;
}
