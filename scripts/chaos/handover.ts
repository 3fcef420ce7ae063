import { setTimeout } from 'node:timers/promises';
import type { SeededRandom } from '@windrow/runtime';
import { awaitFullFlow, awaitWorkers } from './flow';
import type { Site } from './site';

/** With two workers in a calm, ends one. Resolves with the milliseconds from the signal until all rows flow again. */
export async function timeHandover(
  site: Site,
  how: 'kill' | 'stop',
  random: SeededRandom,
  signal: AbortSignal,
): Promise<number> {
  await awaitWorkers(site, 2, signal);
  await awaitFullFlow(site, Date.now(), signal);
  // Or the signal would always come just after a flush.
  await setTimeout(random.below(site.plan.flushEveryMs), undefined, { signal });

  const worker = site.workers[random.below(2)];
  const [tookMs] = await Promise.all([awaitFullFlow(site, Date.now(), signal), worker[how]()]);
  worker.start();
  return tookMs;
}
