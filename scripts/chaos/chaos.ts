import { loadavg } from 'node:os';
import type { Status } from '@windrow/engine';
import { SeededRandom } from '@windrow/runtime';
import { differences, differencesInCopies } from '@windrow/simulation';
import { eventsRead, awaitWorkers } from './flow';
import { timeHandover } from './handover';
import { LiveTraffic } from './live-traffic';
import { outcomeOf, wrongSums } from './outcome';
import { CALM_EVENTS_PER_SECOND, Pace, type Tally } from './pace';
import type { Site } from './site';
import { Storm } from './storm';
import { until } from './until';

const SHOWN_DIFFERENCES = 20;
/** At least one fault in this many cuts a link. */
const FAULTS_PER_CUT = 5;

export interface Choices {
  readonly faults: number;
  readonly events: number;
  readonly seed: number;
  readonly code?: boolean;
}

/** A calm, a storm, a drain and a comparison. Resolves with whether all is as the model says. */
export async function chaos(site: Site, choices: Choices, ending: AbortController): Promise<boolean> {
  const { signal } = ending;
  const fail = (error: unknown): void => ending.abort(error);
  const traffic = new LiveTraffic(site, choices.seed, signal);
  const pace = new Pace();
  await traffic.createTopics();
  const producing = traffic.run(() => pace.eventsPerSecond).catch(fail);

  await calm(site, new SeededRandom(choices.seed), signal);
  site.workers[2].start();
  await awaitWorkers(site, 3, signal);

  const storm = new Storm(site, choices.seed, signal, fail);
  const tally = (): Tally => ({
    eventsSent: traffic.events,
    eventsToCome: choices.events - traffic.events,
    faultsToCome: Math.max(choices.faults - storm.faults, Math.ceil(choices.faults / FAULTS_PER_CUT) - storm.cuts),
  });
  const stormOver = new AbortController();
  const pacing = pace.follow(site, tally, stormOver.signal).catch(fail);
  await storm.run(() => tally().faultsToCome <= 0 && tally().eventsToCome <= 0).finally(() => stormOver.abort());
  const readInStorm = await eventsRead(site);
  await Promise.all([pacing, producing]);
  const status = await drain(site, signal);

  console.log(`\n${storm.faults} faults, of which ${storm.cuts} cut a link:`);
  for (const [label, count] of [...storm.injected].sort()) console.log(`${String(count).padStart(7)}  ${label}`);
  console.log(`${readInStorm} events were in Postgres before the drain.`);
  return compare(site, traffic, status, choices.code === true);
}

async function calm(site: Site, random: SeededRandom, signal: AbortSignal): Promise<void> {
  for (const worker of site.workers.slice(0, 2)) worker.start();
  console.log(`With two workers and ${CALM_EVENTS_PER_SECOND} events a second, all rows flow again:`);
  const handovers = [
    { how: 'kill', name: 'kill -9', barMs: 20_000 },
    { how: 'stop', name: 'SIGTERM', barMs: site.plan.flushEveryMs + 5000 },
  ] as const;
  for (const { how, name, barMs } of handovers) {
    const tookMs = await timeHandover(site, how, random, signal);
    const verdict = `${tookMs <= barMs ? 'within' : 'OVER'} the bar of ${barMs / 1000} s`;
    console.log(
      `  ${(tookMs / 1000).toFixed(1)} s after ${name} of one: ${verdict} (load average ${loadavg()[0].toFixed(1)})`,
    );
  }
}

async function drain(site: Site, signal: AbortSignal): Promise<Status> {
  async function outputOf(name: string, command: string, flag: string): Promise<string> {
    const process = site.windrow(name, [command, flag]);
    await until(`the ${name}`, signal, async () => process.pid === undefined);
    await process.waitForSuccess();
    return process.output();
  }
  await outputOf('drain', 'run', '--drain');
  await Promise.all(site.workers.map((worker) => worker.stop()));
  signal.throwIfAborted();
  return JSON.parse(await outputOf('status', 'status', '--json')) as Status;
}

async function compare(site: Site, traffic: LiveTraffic, status: Status, hasCopies: boolean): Promise<boolean> {
  const model = await traffic.model();
  const sent = Object.values(model.events).reduce((sum, count) => sum + count);
  const outcomes = Object.entries(model.events).map(([outcome, count]) => `${count} ${outcome}`);
  console.log(`\n${sent} events were committed: ${outcomes.join(', ')}.`);
  console.log(`${traffic.abortedTransactions} transactions among them were aborted on purpose.`);
  console.log(`${traffic.unansweredTransactions} more failed, and were settled by their receipts.`);

  const found = await outcomeOf(site.postgres.query, site.plan, status);
  let rowCount = 0;
  const lines = await differences(model, {
    ...found,
    async rows(table) {
      const rows = await found.rows(table);
      rowCount += rows.length;
      return rows;
    },
  });
  if (hasCopies) lines.push(...(await differencesInCopies(site.log)));
  console.log(`\n${rowCount} rows in Postgres, and ${lines.length} differences from the model.`);
  for (const line of lines.slice(0, SHOWN_DIFFERENCES)) console.log(`  ${line}`);
  const wrong = wrongSums(status, sent);
  console.log(wrong.length === 0 ? 'The status adds up.' : `The status does not add up:\n  ${wrong.join('\n  ')}`);
  return lines.length === 0 && wrong.length === 0;
}
