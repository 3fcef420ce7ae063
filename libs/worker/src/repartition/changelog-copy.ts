import { changelogName, dealersOf, type Repartitioning } from '@windrow/engine';
import { type Log, OffsetOutOfRangeError, type Reader, type Write } from '@windrow/log';
import type { Definition } from '@windrow/plan';
import type { Change, ChangelogDealer } from '@windrow/state';

const MAX_FETCH_BYTES = 1 << 20;

/** Reads the changelog a piece at a time, and turns each piece into writes to that of the next generation. */
export class ChangelogCopy {
  private readonly dealers: readonly ChangelogDealer[];
  private readonly from: string;
  private readonly to: string;
  private readonly dealt: Change[][];
  private dealtBytes = 0;
  private reading: { readonly partition: number; readonly reader: Reader } | undefined;

  constructor(
    private readonly kafka: Log,
    definition: Definition,
    { partitions, generation }: Repartitioning,
  ) {
    this.from = changelogName(definition);
    this.to = changelogName(definition, generation);
    this.dealt = Array.from({ length: partitions }, () => []);
    this.dealers = dealersOf(definition, partitions, (partition, change) => {
      this.dealt[partition].push(change);
      this.dealtBytes += change.key.length + (change.value?.length ?? 0);
    });
  }

  /** The next piece, of about `maxBytes` at most, and the offsets after it. It is empty only at `endOffsets`. */
  async take(
    fromOffsets: readonly number[],
    endOffsets: readonly number[],
    maxBytes: number,
  ): Promise<{ writes: Write[]; nextOffsets: number[] }> {
    const nextOffsets = [...fromOffsets];
    this.dealtBytes = 0;
    for (const [partition, endOffset] of endOffsets.entries()) {
      while (nextOffsets[partition] < endOffset && this.dealtBytes < maxBytes) {
        nextOffsets[partition] = await this.deal(partition, nextOffsets[partition], maxBytes);
      }
    }
    const writes = this.dealt.map((records, partition) => ({ topic: this.to, partition, records: records.splice(0) }));
    return { writes: writes.filter(({ records }) => records.length > 0), nextOffsets };
  }

  async close(): Promise<void> {
    await this.reading?.reader.close();
  }

  private async deal(partition: number, offset: number, maxBytes: number): Promise<number> {
    if (this.reading?.partition !== partition) {
      await this.close();
      this.reading = { partition, reader: this.kafka.reader({ topic: this.from, partition }) };
    }
    const dealer = this.dealers[partition];
    try {
      const fetched = await this.reading.reader.fetch(offset, {
        waitMs: 500,
        maxBytes: Math.min(maxBytes, MAX_FETCH_BYTES),
      });
      for (const { count, bytes, offsets, keyStarts, keyEnds, valueStarts, valueEnds } of fetched.batches) {
        for (let index = 0; index < count; index++) {
          const value = valueStarts[index] < 0 ? null : bytes.subarray(valueStarts[index], valueEnds[index]);
          dealer.deal({ key: bytes.subarray(keyStarts[index], keyEnds[index]), value });
          if (this.dealtBytes >= maxBytes) return offsets[index] + 1;
        }
      }
      return fetched.nextOffset;
    } catch (error) {
      // Compaction moves the start of a log, once nothing before it is needed.
      if (error instanceof OffsetOutOfRangeError && offset < error.available.startOffset)
        return error.available.startOffset;
      throw error;
    }
  }
}
