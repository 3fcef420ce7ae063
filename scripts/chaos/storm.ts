import { SeededRandom, systemClock } from '@windrow/runtime';
import type { Fault, Scene } from './faults';
import { awaitFullFlow, awaitProgress, awaitWorkers, eventsRead } from './flow';
import { brokerLinkFaults, workerLinkFaults } from './link-faults';
import { partitionFaults } from './partition-faults';
import { brokerFaults, postgresFaults, workerFaults } from './process-faults';
import { quotaFaults } from './quota-faults';
import { rebuildFaults } from './rebuild-faults';
import type { Site } from './site';

/** After each wave every partition must catch up, so that none can sit out the storm and do its work in the drain. */
const FAULTS_PER_WAVE = 30;

/** Its faults follow one another, and overlap with those of the other lanes. */
interface Lane {
  readonly faults: Iterator<Fault, never>;
  readonly random: SeededRandom;
  readonly longestRestMs: number;
}

/** A seed fixes each lane's sequence of faults. How the lanes interleave is up to the machine. */
export class Storm {
  faults = 0;
  /** Those of the faults that cut a link. */
  cuts = 0;
  /** By kind. */
  readonly injected = new Map<string, number>();
  private readonly lanes: readonly Lane[];

  constructor(
    private readonly site: Site,
    seed: number,
    private readonly signal: AbortSignal,
    private readonly fail: (error: unknown) => void,
  ) {
    const seeds = new SeededRandom(seed);
    const lane = (decks: readonly ((scene: Scene) => Fault[])[], longestRestMs: number): Lane => {
      const random = new SeededRandom(1 + seeds.below(2 ** 30));
      const scene: Scene = { site, random, signal, strike: (fault) => this.strike(fault) };
      return {
        faults: deal(
          decks.flatMap((faultsOf) => faultsOf(scene)),
          random,
        ),
        random,
        longestRestMs,
      };
    };
    this.lanes = [
      lane([workerFaults], 6000),
      lane([workerLinkFaults], 2000),
      // In one lane, because the cluster can spare only one broker.
      lane([brokerFaults, brokerLinkFaults], 2000),
      lane([postgresFaults], 30_000),
      lane([quotaFaults], 90_000),
      // In one lane, because each of these is refused during the other.
      lane([partitionFaults, rebuildFaults], 30_000),
    ];
  }

  async run(isEnough: () => boolean): Promise<void> {
    const { site, signal } = this;
    while (!isEnough()) {
      const lastOfWave = this.faults + FAULTS_PER_WAVE;
      const isWaveOver = (): boolean => this.faults >= lastOfWave || isEnough();
      // A lane that fails stops the others, which are then waited for: none may start a server after the clean-up.
      await Promise.all(this.lanes.map((lane) => this.follow(lane, isWaveOver).catch(this.fail)));
      const [tookMs] = await Promise.all([
        awaitFullFlow(site, Date.now(), signal),
        // Or the others could carry on the work of one that hangs.
        awaitWorkers(site, site.workers.length, signal),
      ]);
      report(
        `every worker runs, and every partition has caught up in ${tookMs} ms, at ${await eventsRead(site)} events`,
      );
    }
  }

  private async follow({ faults, random, longestRestMs }: Lane, isWaveOver: () => boolean): Promise<void> {
    for (;;) {
      const restedAtMs = Date.now() + random.below(longestRestMs);
      while (Date.now() < restedAtMs && !isWaveOver() && !this.signal.aborted) await systemClock.sleep(100);
      this.signal.throwIfAborted();
      if (isWaveOver()) return;
      await this.strike(faults.next().value);
      // Otherwise faults could fall on a pipeline that stands still, and prove nothing.
      await awaitProgress(this.site, this.signal);
    }
  }

  private strike(fault: Fault): Promise<void> {
    this.injected.set(fault.kind, (this.injected.get(fault.kind) ?? 0) + 1);
    report(`fault ${++this.faults}${fault.isCut ? `, cut ${++this.cuts}` : ''}, ${fault.kind}`);
    return fault.inject();
  }
}

/** As from a deck that is shuffled when it runs out, so that no fault is rare by bad luck. */
function* deal(faults: readonly Fault[], random: SeededRandom): Iterator<Fault, never> {
  for (;;) {
    const deck = [...faults];
    while (deck.length > 0) yield* deck.splice(random.below(deck.length), 1);
  }
}

/** With the time as the workers' logs have it. */
function report(message: string): void {
  console.error(`${new Date().toISOString()}  ${message}`);
}
