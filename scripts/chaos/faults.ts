import { type SeededRandom, systemClock } from '@windrow/runtime';
import type { Site } from './site';
import { until } from './until';

/** Does its harm and undoes it. */
type Fault = () => Promise<void>;

/** What can befall one kind of part, by name. */
export type Faults = Readonly<Record<string, Fault>>;

interface Part {
  start(): unknown;
  stop(): Promise<void>;
  kill(): Promise<void>;
  freeze(): void;
  thaw(): void;
}

type Range = readonly [fromMs: number, toMs: number];

const DOWN: Range = [0, 2000];
const SHORT_FREEZE: Range = [500, 3000];
/** Past a worker's session of 8 s, and a broker's of 4 s. Each wakes to find its work given to another. */
const LONG_FREEZE: Range = [9000, 13_000];

export function workerFaults({ workers }: Site, random: SeededRandom, signal: AbortSignal): Faults {
  return {
    ...processFaults(() => random.pick(workers), random, signal),
    'kill -9 and lost state': async () => {
      const worker = random.pick(workers);
      await worker.kill();
      await worker.loseState();
      worker.start();
    },
  };
}

export function brokerFaults(site: Site, random: SeededRandom, signal: AbortSignal): Faults {
  const faults = processFaults(() => random.pick(site.kafka.nodes), random, signal);
  const oneAtATime = (fault: Fault) => async (): Promise<void> => {
    await fault();
    await until('all replicas to be in sync', signal, () => site.isKafkaWhole());
  };
  return Object.fromEntries(Object.entries(faults).map(([name, fault]) => [name, oneAtATime(fault)]));
}

export function postgresFaults({ postgresServer }: Site, random: SeededRandom, signal: AbortSignal): Faults {
  return processFaults(() => postgresServer, random, signal);
}

function processFaults(choose: () => Part, random: SeededRandom, signal: AbortSignal): Faults {
  const linger = ([fromMs, toMs]: Range): Promise<void> =>
    systemClock.sleep(fromMs + random.below(toMs - fromMs), signal);
  const restart = (how: 'kill' | 'stop') => async (): Promise<void> => {
    const part = choose();
    await part[how]();
    await linger(DOWN);
    signal.throwIfAborted();
    await part.start();
  };
  const freeze = (range: Range) => async (): Promise<void> => {
    const part = choose();
    part.freeze();
    await linger(range);
    part.thaw();
  };
  return {
    'kill -9': restart('kill'),
    'clean restart': restart('stop'),
    'short freeze': freeze(SHORT_FREEZE),
    'long freeze': freeze(LONG_FREEZE),
  };
}
