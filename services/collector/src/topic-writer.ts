import { Problem } from '@windrow/http';
import type { Log, OutgoingRecord } from '@windrow/log';
import { describeDuration } from '@windrow/plan';
import { type Logger, OperatorError, UnavailableError } from '@windrow/runtime';

/** Requests that come within this long go to one partition, and so share a batch. */
const TURN_MS = 20;
const RECOUNT_PARTITIONS_MS = 30_000;

/** Writes to a topic's partitions in turn. Records need no key, as the pipeline shuffles by visitor itself. */
export class TopicWriter {
  private partitions: number | undefined;
  private counting: Promise<number> | undefined;
  private countedAtMs = 0;
  private turn = 0;
  private turnEndsAtMs = 0;
  /** What was last logged, so that an outage is one line and not one for each request. */
  private trouble: string | undefined;

  constructor(
    private readonly kafka: Log,
    private readonly topic: string,
    private readonly deadlineMs: number,
    private readonly logger: Logger,
  ) {}

  /** Rejects for what needs a person, such as a missing topic. Kafka being away is only logged. */
  async start(): Promise<void> {
    try {
      await this.countPartitions();
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      this.report(error.message);
    }
  }

  ready(): Promise<void> {
    return this.awaitKafka(this.countPartitions());
  }

  /** Resolves once all replicas in sync have the records. */
  async write(records: readonly OutgoingRecord[]): Promise<void> {
    const partitions = this.partitions ?? (await this.countPartitions());
    const nowMs = performance.now();
    // If it fails, the old count serves on, and the write below meets the same fault.
    if (nowMs - this.countedAtMs > RECOUNT_PARTITIONS_MS) this.countPartitions().catch(() => undefined);
    if (nowMs >= this.turnEndsAtMs) [this.turn, this.turnEndsAtMs] = [this.turn + 1, nowMs + TURN_MS];
    await this.kafka.append([{ topic: this.topic, partition: this.turn % partitions, records }]);
    if (this.trouble !== undefined) this.logger.info('Kafka takes events again.');
    this.trouble = undefined;
  }

  /** Waits for a call until the deadline. The call itself goes on, so a write may yet succeed after a 503. */
  async awaitKafka(call: Promise<unknown>): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const overdue = new Promise((_, reject) => {
      const message = `Kafka has not answered for ${describeDuration(this.deadlineMs)}.`;
      timer = setTimeout(() => reject(new UnavailableError(message)), this.deadlineMs);
    });
    try {
      await Promise.race([call, overdue]);
    } catch (error) {
      if (!(error instanceof UnavailableError || error instanceof OperatorError)) throw error;
      this.report(error.message);
      throw new Problem(503, "Kafka is slow, away or refusing. Try again; the collector's log has more.");
    } finally {
      clearTimeout(timer);
    }
  }

  private countPartitions(): Promise<number> {
    const { kafka, topic } = this;
    this.countedAtMs = performance.now();
    return (this.counting ??= kafka
      .partitionCount(topic)
      .then((count) => {
        if (count === undefined) throw new OperatorError(`The topic ${topic} does not exist. Create it first.`);
        return (this.partitions = count);
      })
      .finally(() => (this.counting = undefined)));
  }

  private report(trouble: string): void {
    if (trouble !== this.trouble) this.logger.warn(trouble);
    this.trouble = trouble;
  }
}
