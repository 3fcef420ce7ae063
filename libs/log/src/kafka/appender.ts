import { UnavailableError } from '@windrow/runtime';
import { nameOf } from '../faults';
import type { TopicPartition, Write } from '../log';
import { approximateBytes, MAX_BATCH_BYTES } from '../records';
import type { Cluster } from './cluster';
import { Producer } from './producer';

/** A write is refused while this much already waits for its partition. */
const MAX_WAITING_BYTES = 256 * 1024 * 1024;

interface Waiting {
  readonly write: Write;
  readonly sizeBytes: number;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Appends to one partition, outside transactions. Writes that arrive while a batch is in flight share the next one.
 * It has a producer id of its own, so that a failure here leaves other partitions' sequence numbers alone.
 */
export class Appender {
  private readonly waiting: Waiting[] = [];
  private waitingBytes = 0;
  private draining = false;
  private producer: Producer | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly id: TopicPartition,
  ) {}

  async append(write: Write): Promise<void> {
    if (this.waitingBytes >= MAX_WAITING_BYTES) {
      throw new UnavailableError(`Writes to ${nameOf(this.id)} arrive faster than Kafka takes them. Send them later.`);
    }
    const sizeBytes = write.records.reduce((sum, record) => sum + approximateBytes(record), 0);
    await new Promise<void>((resolve, reject) => {
      this.waiting.push({ write, sizeBytes, resolve, reject });
      this.waitingBytes += sizeBytes;
      if (!this.draining) void this.drain();
    });
  }

  private async drain(): Promise<void> {
    this.draining = true;
    while (this.waiting.length > 0) {
      const group = this.take(MAX_BATCH_BYTES);
      try {
        await this.send(group.map(({ write }) => write));
        for (const { resolve } of group) resolve();
      } catch (error) {
        this.producer = undefined;
        // In an outage those behind would each wait as long again, one after another, only to hear the same.
        const behind = error instanceof UnavailableError ? this.take(Infinity) : [];
        for (const { reject } of [...group, ...behind]) reject(error);
      }
    }
    this.draining = false;
  }

  /** A write above `maxBytes` goes alone, so that if it is too large for the topic, it fails alone. */
  private take(maxBytes: number): Waiting[] {
    let count = 0;
    let takenBytes = 0;
    for (const { sizeBytes } of this.waiting) {
      if (count > 0 && takenBytes + sizeBytes > maxBytes) break;
      count++;
      takenBytes += sizeBytes;
    }
    this.waitingBytes -= takenBytes;
    return this.waiting.splice(0, count);
  }

  private async send(writes: readonly Write[]): Promise<void> {
    const producer = (this.producer ??= await Producer.start(this.cluster, null));
    const records = writes.length === 1 ? writes[0].records : writes.flatMap((write) => write.records);
    const uncompressed = writes.every((write) => write.uncompressed);
    await producer.deliver([producer.prepare({ ...this.id, records, uncompressed })]);
  }
}
