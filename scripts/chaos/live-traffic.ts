import { FencedError, type Write, type Writer } from '@windrow/log';
import { OperatorError, SeededRandom, systemClock, UnavailableError } from '@windrow/runtime';
import { EXERCISE_TOPIC as topic, ExerciseTraffic, OnePassModel } from '@windrow/simulation';
import { inputTopic } from '@windrow/topics';
import { readReceipts, receipt, RECEIPTS_TOPIC } from './receipts';
import { PARTITIONS, type Site } from './site';
import { until } from './until';

/** Few enough that at the slowest pace a visitor's events still fall into one session or the next by chance. */
const VISITORS = 500;
const ROUND_EVERY_MS = 250;
/** After a stall, one round makes up for no more time than this. */
const LONGEST_ROUND_MS = 2000;
const DOOMED_EVENTS = 50;
const LONGEST_DOOM_MS = 800;
const PRODUCER = 'producer';

/** One transaction of good events. */
interface Round {
  /** By partition, the events as lines. Buffers keep millions of them off the heap. */
  readonly lines: readonly Buffer[];
  isAcknowledged: boolean;
}

class Abandoned extends Error {}

/** Writes the input through all faults, and keeps what it wrote: about 100 bytes an event. */
export class LiveTraffic {
  /** Those in acknowledged transactions. */
  events = 0;
  abortedTransactions = 0;
  unansweredTransactions = 0;
  private readonly rounds: Round[] = [];
  private readonly random: SeededRandom;
  private readonly traffic: ExerciseTraffic;

  constructor(
    private readonly site: Site,
    seed: number,
    private readonly signal: AbortSignal,
  ) {
    this.random = new SeededRandom(seed);
    this.traffic = new ExerciseTraffic(this.random, VISITORS, { hasTies: true });
  }

  createTopics(): Promise<void> {
    return this.site.log.createTopics([inputTopic(topic, PARTITIONS), RECEIPTS_TOPIC]);
  }

  /** Goes on until the rate is 0, and leaves no transaction open. */
  async run(eventsPerSecond: () => number): Promise<void> {
    await Promise.all([
      this.produce(eventsPerSecond),
      this.keepAborting('aborter-1', eventsPerSecond),
      this.keepAborting('aborter-2', eventsPerSecond),
    ]);
  }

  /** What the committed events must give. */
  async model(): Promise<OnePassModel> {
    const committed = await readReceipts(this.site, this.signal);
    const model = new OnePassModel({ hasNewerOperators: true });
    for (const [number, { lines, isAcknowledged }] of this.rounds.entries()) {
      if (committed.has(number)) {
        lines.forEach((text, partition) => `${text}`.split('\n').forEach((json) => model.add(partition, json)));
      } else if (isAcknowledged) {
        throw new OperatorError(`Kafka acknowledged transaction ${number} of the input, but has no receipt for it.`);
      }
    }
    for (const { operator } of await this.site.database.swapOutcomes()) model.rebuilt.set(operator, 'some');
    return model;
  }

  private async produce(eventsPerSecond: () => number): Promise<void> {
    let writer = await this.fence(PRODUCER);
    let lastMs = Date.now() - ROUND_EVERY_MS;
    while (eventsPerSecond() > 0) {
      const nowMs = Date.now();
      const count = (eventsPerSecond() * Math.min(LONGEST_ROUND_MS, nowMs - lastMs)) / 1000;
      lastMs = nowMs;
      // It aborts now and then too: a filter must not take a producer's next transaction for aborted as well.
      if (this.random.chance(0.03)) writer = await this.abort(writer, PRODUCER, 0);
      else if (!(await this.commitRound(writer, count))) writer = await this.fence(PRODUCER);
      await systemClock.sleep(Math.max(0, nowMs + ROUND_EVERY_MS - Date.now()));
      this.signal.throwIfAborted();
    }
  }

  /** Resolves with whether it was acknowledged. If not it is never sent again, and its receipt tells what became of it. */
  private async commitRound(writer: Writer, count: number): Promise<boolean> {
    const batches = Array.from({ length: PARTITIONS }, () => this.traffic.next(count / PARTITIONS, Date.now()));
    const round = { lines: batches.map((events) => Buffer.from(events.join('\n'))), isAcknowledged: false };
    const writes = [...batches.map((events, partition) => writeOf(partition, events)), receipt(this.rounds.length)];
    this.rounds.push(round);
    try {
      await writer.commit(writes);
      this.events += batches.flat().length;
      round.isAcknowledged = true;
    } catch (error) {
      expectPassing(error);
      this.unansweredTransactions++;
    }
    return round.isAcknowledged;
  }

  private async keepAborting(id: string, eventsPerSecond: () => number): Promise<void> {
    let writer = await this.fence(id);
    while (eventsPerSecond() > 0) {
      writer = await this.abort(writer, id, this.random.below(LONGEST_DOOM_MS));
      await systemClock.sleep(this.random.below(2 * LONGEST_DOOM_MS));
    }
  }

  /** Writes to half of the partitions, leaves the transaction open while others write, and then aborts it by fencing. */
  private async abort(writer: Writer, id: string, openMs: number): Promise<Writer> {
    const first = this.random.below(PARTITIONS);
    const writes = Array.from({ length: PARTITIONS / 2 }, (_, index) =>
      writeOf((first + index) % PARTITIONS, this.traffic.doomed(DOOMED_EVENTS, Date.now())),
    );
    await writer.commit(abandonAfter(writes)).catch((error: unknown) => {
      if (error instanceof Abandoned) this.abortedTransactions++;
      else expectPassing(error);
    });
    await systemClock.sleep(openMs);
    return this.fence(id);
  }

  private fence(id: string): Promise<Writer> {
    return until('Kafka to take a producer', this.signal, () => this.site.log.fence(id));
  }
}

function writeOf(partition: number, events: readonly string[]): Write {
  return { topic, partition, records: events.map((value) => ({ value })) };
}

function* abandonAfter(writes: readonly Write[]): Iterable<Write> {
  yield* writes;
  yield writes[0]; // A writer sends what it has gathered when it meets a partition for the second time.
  throw new Abandoned();
}

function expectPassing(error: unknown): void {
  if (!(error instanceof UnavailableError || error instanceof FencedError)) throw error;
}
