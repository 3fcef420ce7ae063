import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { Command } from 'commander';
import { parseCount } from '../parse-count';
import { chaos, type Choices } from './chaos';
import { Site } from './site';

const INTERRUPTED = 130;

/** Resolves with the exit code. */
export async function main(argv: readonly string[]): Promise<number> {
  const { keep, ...choices } = new Command('npm run chaos --')
    .description('Kills, freezes, throttles and cuts off real brokers, workers and Postgres: see docs/chaos.md.')
    .option(
      '--faults <count>',
      'the least number of faults to inject, a fifth or more of them cut links',
      parseCount,
      300,
    )
    .option('--events <count>', 'the least number of events to send', parseCount, 1_000_000)
    .option('--seed <number>', 'draws the faults and the traffic', parseCount, 1)
    .option('--code', 'run the job as a module, with steps and custom aggregates')
    .option('--keep', 'keep the logs and data even if all is well')
    .parse(argv)
    .opts<Choices & { keep?: boolean }>();

  const startMs = Date.now();
  const directory = await mkdtemp(join(tmpdir(), 'windrow-chaos-'));
  const exitCode = await runIn(directory, choices);
  const load = `load average ${loadavg()[1].toFixed(1)} on ${availableParallelism()} cores`;
  console.log(`Seed ${choices.seed}, ${Math.round((Date.now() - startMs) / 1000)} s, ${load}.`);
  if (keep || exitCode === 1) console.log(`The logs and data are in ${directory}`);
  else await rm(directory, { recursive: true, force: true });
  return exitCode;
}

async function runIn(directory: string, choices: Choices): Promise<number> {
  // Whatever goes wrong first, anywhere, aborts this with its reason, and every loop then ends.
  const ending = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => ending.abort(INTERRUPTED));
  let site: Site | undefined;
  try {
    site = await Site.start(directory, choices.code === true, (error) => ending.abort(error));
    ending.signal.throwIfAborted();
    return (await chaos(site, choices, ending)) ? 0 : 1;
  } catch (error) {
    ending.abort(error);
    const { reason } = ending.signal;
    if (reason === INTERRUPTED) return INTERRUPTED;
    console.error(reason instanceof OperatorError || reason instanceof UnavailableError ? reason.message : reason);
    return 1;
  } finally {
    await site?.stop();
  }
}
