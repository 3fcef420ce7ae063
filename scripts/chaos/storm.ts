import { SeededRandom, systemClock } from '@windrow/runtime';
import { brokerFaults, type Faults, postgresFaults, workerFaults } from './faults';
import { awaitFullFlow, awaitProgress, eventsRead } from './flow';
import type { Site } from './site';

/** After each wave every partition must catch up, so that none can sit out the storm and do its work in the drain. */
const FAULTS_PER_WAVE = 25;

type NamedFault = [name: string, fault: Faults[string]];

/** One kind of part. Its faults follow one another, and overlap with those of the other lanes. */
interface Lane {
  readonly part: string;
  readonly faults: Iterator<NamedFault, never>;
  readonly random: SeededRandom;
  readonly longestRestMs: number;
}

/** A seed fixes each lane's sequence of faults. How the lanes interleave is up to the machine. */
export class Storm {
  faults = 0;
  /** By part and fault. */
  readonly injected = new Map<string, number>();
  private readonly lanes: readonly Lane[];

  constructor(
    private readonly site: Site,
    seed: number,
    private readonly signal: AbortSignal,
    private readonly fail: (error: unknown) => void,
  ) {
    const seeds = new SeededRandom(seed);
    const lane = (part: string, faultsOf: typeof workerFaults, longestRestMs: number): Lane => {
      const random = new SeededRandom(1 + seeds.below(2 ** 30));
      return { part, faults: deal(faultsOf(site, random, signal), random), random, longestRestMs };
    };
    this.lanes = [
      lane('worker', workerFaults, 1000),
      lane('broker', brokerFaults, 8000),
      lane('Postgres', postgresFaults, 8000),
    ];
  }

  async run(isEnough: () => boolean): Promise<void> {
    while (!isEnough()) {
      const lastOfWave = this.faults + FAULTS_PER_WAVE;
      const isWaveOver = (): boolean => this.faults === lastOfWave || isEnough();
      // A lane that fails stops the others, which are then waited for: none may start a server after the clean-up.
      await Promise.all(this.lanes.map((lane) => this.strike(lane, isWaveOver).catch(this.fail)));
      const tookMs = await awaitFullFlow(this.site, Date.now(), this.signal);
      tell(`every partition has caught up in ${tookMs} ms, at ${await eventsRead(this.site)} events`);
    }
  }

  private async strike({ part, faults, random, longestRestMs }: Lane, isWaveOver: () => boolean): Promise<void> {
    for (;;) {
      await systemClock.sleep(random.below(longestRestMs), this.signal);
      this.signal.throwIfAborted();
      if (isWaveOver()) return;
      const [name, fault] = faults.next().value;
      const label = `${part}: ${name}`;
      this.injected.set(label, (this.injected.get(label) ?? 0) + 1);
      tell(`fault ${++this.faults}, ${label}`);
      await fault();
      // Otherwise faults could fall on a pipeline that stands still, and prove nothing.
      await awaitProgress(this.site, this.signal);
    }
  }
}

/** As from a deck that is shuffled when it runs out, so that no fault is rare by bad luck. */
function* deal(faults: Faults, random: SeededRandom): Iterator<NamedFault, never> {
  for (;;) {
    const deck = Object.entries(faults);
    while (deck.length > 0) yield* deck.splice(random.below(deck.length), 1);
  }
}

/** With the time as the workers' logs have it. */
function tell(message: string): void {
  console.error(`${new Date().toISOString()}  ${message}`);
}
