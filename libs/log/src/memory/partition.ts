import type { Clock } from '@windrow/runtime';
import { invalidRecord, nameOf, tooLarge, untrimmable } from '../faults';
import {
  type Fetched,
  type Headers,
  OffsetOutOfRangeError,
  type Origin,
  type OutgoingRecord,
  type PartitionOffsets,
  type RecordBatch,
  type TopicPartition,
} from '../log';
import { batchFrom, type LogRecord, recordsOf } from '../records';
import { Changes } from './changes';
import { pack, type PackedBatch } from './packing';

export interface StoredRecord extends LogRecord {
  readonly headers: Headers;
}

/** A transaction's part in one partition. */
interface OpenTransaction {
  readonly firstOffset: number;
  readonly batches: Set<PackedBatch>;
}

/** One partition's records. Markers and aborted records take up offsets, but are not kept. */
export class MemoryPartition {
  readonly changes: Changes;
  leaderEpoch = 0;
  /** The partition as a leader that was cut off still serves it. */
  staleCopy: MemoryPartition | undefined;
  /** In order of offset. None is empty. */
  private batches: PackedBatch[] = [];
  /** By transactional id. */
  private readonly open = new Map<string, OpenTransaction>();
  private startOffset = 0;
  private endOffset = 0;

  constructor(
    private readonly id: TopicPartition,
    private readonly topicId: string,
    private readonly settings: Readonly<Record<string, string>>,
    private readonly clock: Clock,
  ) {
    this.changes = new Changes(clock);
  }

  get origin(): Origin {
    return { topicId: this.topicId, leaderEpoch: this.leaderEpoch };
  }

  get sizeBytes(): number {
    return this.batches.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  }

  /** Elects a new leader, and keeps the old one as it stands. */
  cutOffLeader(): void {
    const { leaderEpoch, startOffset, endOffset } = this;
    const copy = new MemoryPartition(this.id, this.topicId, this.settings, this.clock);
    Object.assign(copy, { leaderEpoch, startOffset, endOffset, batches: [...this.batches] });
    for (const [transactionalId, transaction] of this.open) copy.open.set(transactionalId, transaction);
    this.staleCopy = copy;
    this.leaderEpoch++;
  }

  offsets(): PartitionOffsets {
    const { startOffset, endOffset } = this;
    let stableOffset = endOffset;
    for (const { firstOffset } of this.open.values()) stableOffset = Math.min(stableOffset, firstOffset);
    return { startOffset, stableOffset: Math.max(startOffset, stableOffset), endOffset };
  }

  /** Returns the offset after the last record. */
  append(records: readonly OutgoingRecord[], transactionalId?: string): number {
    const nowMs = this.clock.nowMs();
    const batches = pack(records, nowMs);
    const maxBytes = Number(this.settings['max.message.bytes']);
    if (batches.some((batch) => batch.sizeBytes > maxBytes)) throw tooLarge(nameOf(this.id));
    if (this.hasPolicy('compact') && records.some((record) => !record.key)) throw invalidRecord(nameOf(this.id));

    for (const batch of batches) {
      if (transactionalId !== undefined) this.transactionOf(transactionalId).batches.add(batch);
      const { count, offsets, timestampsMs } = batch.records;
      for (let index = 0; index < count; index++) offsets[index] = this.endOffset++;
      if (this.settings['message.timestamp.type'] === 'LogAppendTime') timestampsMs.fill(nowMs);
      this.batches.push(batch);
    }
    this.changes.announce();
    return this.endOffset;
  }

  writeMarker(transactionalId: string, outcome: 'commit' | 'abort'): void {
    const transaction = this.open.get(transactionalId);
    if (transaction && outcome === 'abort') {
      this.batches = this.batches.filter((batch) => !transaction.batches.has(batch));
    }
    this.open.delete(transactionalId);
    this.endOffset++;
    this.changes.announce();
  }

  read(offset: number, maxBytes: number): Fetched {
    const available = this.offsets();
    const { startOffset, stableOffset, endOffset } = available;
    if (offset < startOffset || offset > endOffset) throw new OffsetOutOfRangeError(this.id, offset, available);

    const batches: RecordBatch[] = [];
    let nextOffset = Math.max(offset, stableOffset);
    let totalBytes = 0;
    for (let index = this.indexOf(offset); index < this.batches.length; index++) {
      const { records, sizeBytes } = this.batches[index];
      if (records.offsets[0] >= stableOffset || offset >= stableOffset) break;
      totalBytes += sizeBytes;
      if (batches.length > 0 && totalBytes > maxBytes) {
        nextOffset = records.offsets[0];
        break;
      }
      batches.push(batchFrom(records, offset));
    }
    return { batches, nextOffset, stableOffset, endOffset, origin: this.origin };
  }

  trim(offset: number): void {
    if (!this.hasPolicy('delete')) throw untrimmable(nameOf(this.id));
    if (offset < 0 || offset > this.endOffset) throw new OffsetOutOfRangeError(this.id, offset, this.offsets());
    this.startOffset = Math.max(this.startOffset, offset);
    this.batches.splice(0, this.indexOf(this.startOffset));
  }

  /** Keeps each key's last record. Like Kafka's cleaner, it stops at the stable offset. */
  compact(dropTombstones: boolean): void {
    const lastOffsets = new Map<string | undefined, number>();
    for (const { key, offset } of this.records()) lastOffsets.set(key?.toString('latin1'), offset);
    const survives = ({ key, value, offset }: StoredRecord): boolean =>
      lastOffsets.get(key?.toString('latin1')) === offset && !(dropTombstones && value === null);

    const { stableOffset } = this.offsets();
    this.batches = this.batches.flatMap((batch) =>
      batch.records.offsets[0] < stableOffset ? repack(unpack(batch).filter(survives)) : batch,
    );
  }

  records(): StoredRecord[] {
    const { startOffset, stableOffset } = this.offsets();
    return this.batches.flatMap(unpack).filter(({ offset }) => offset >= startOffset && offset < stableOffset);
  }

  private hasPolicy(policy: 'compact' | 'delete'): boolean {
    return this.settings['cleanup.policy'].includes(policy);
  }

  private transactionOf(transactionalId: string): OpenTransaction {
    const transaction = this.open.get(transactionalId) ?? { firstOffset: this.endOffset, batches: new Set() };
    this.open.set(transactionalId, transaction);
    return transaction;
  }

  /** The first batch with a record at or after `offset`. */
  private indexOf(offset: number): number {
    let low = 0;
    let high = this.batches.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const { offsets, count } = this.batches[middle].records;
      if (offsets[count - 1] < offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function unpack({ records }: PackedBatch): StoredRecord[] {
  const headers = records.headers();
  return Array.from(recordsOf(records), (record, index) => ({ ...record, headers: headers[index] }));
}

/** What is left of one batch, which therefore fits in one. */
function repack(survivors: readonly StoredRecord[]): PackedBatch[] {
  const outgoing = survivors.map((record) => ({ ...record, key: record.key ?? undefined }));
  const batches = pack(outgoing, 0);
  batches.at(0)?.records.offsets.set(survivors.map(({ offset }) => offset));
  return batches;
}
