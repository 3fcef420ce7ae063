import { ByteWriter } from '@windrow/bytes';
import { closed, nameOf } from '../faults';
import type { Fetched, FetchOptions, Origin, Reader, RecordBatch, TopicPartition } from '../log';
import { batchFrom } from '../records';
import { byTopic, ISOLATION } from './apis';
import type { Cluster } from './cluster';
import { type Decoding, splitBatches, type StoredBatch } from './codec/batch-decoder';
import { committedBatches } from './codec/committed';
import type { Connection, ConnectionPool } from './connection';
import { checkContinuity } from './continuity';
import { check, CODE } from './error-codes';
import { outOfRange, staleLeader } from './offsets';
import { retrying, TransientError } from './retry';

/** Caps on what a caller asks for. A broker's own default cap is 55 MiB. */
const MAX_FETCH_BYTES = 64 * 1024 * 1024;
const MAX_WAIT_MS = 300_000;
const MAX_KEPT_SCRATCH_BYTES = 8 << 20;

export class KafkaReader implements Reader {
  private readonly pool: ConnectionPool;
  private scratch = new ByteWriter();
  private fetches = 0;
  /** Its connections then hold on to memory, in which the caller's last batches lie. */
  private hasReusedMemory = false;
  private isClosed = false;

  constructor(
    private readonly cluster: Cluster,
    private readonly id: TopicPartition,
  ) {
    this.pool = cluster.borrowPool();
  }

  async fetch(offset: number, options: FetchOptions): Promise<Fetched> {
    const { cluster, id, pool } = this;
    if (this.isClosed) throw closed();
    this.hasReusedMemory ||= options.reuseMemory === true;
    this.fetches++;
    try {
      return await retrying(pool.lifetime, () =>
        cluster.withLeader(id, (leader, origin) => this.ask(leader, origin, offset, options), pool),
      );
    } finally {
      this.fetches--;
    }
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    if (this.fetches > 0 || this.hasReusedMemory) this.pool.lifetime.end(closed());
    else this.cluster.returnPool(this.pool);
  }

  private async ask(leader: Connection, origin: Origin, offset: number, options: FetchOptions): Promise<Fetched> {
    const { cluster, id } = this;
    const name = nameOf(id);
    if (options.origin) await checkContinuity(cluster, leader, { id, offset, was: options.origin, is: origin });

    const { reuseMemory, listsUnreadable } = options;
    const maxBytes = Math.min(MAX_FETCH_BYTES, Math.max(1, Math.ceil(options.maxBytes)));
    const maxWaitTime = Math.min(MAX_WAIT_MS, Math.max(0, Math.ceil(options.waitMs)));
    const currentLeaderEpoch = origin.leaderEpoch;
    const topics = byTopic([id], ({ partition }) => ({ partition, currentLeaderEpoch, fetchOffset: offset, maxBytes }));
    const request = { isolationLevel: ISOLATION.committed, maxWaitTime, minBytes: 1, maxBytes, topics };
    const { errorCode, partition } = await leader.send('Fetch', { ...request, reuseMemory }, maxWaitTime);

    if (errorCode === CODE.offsetOutOfRange) throw await outOfRange(cluster, leader, { id, offset, origin });
    check(errorCode, name);
    if (!partition) throw new TransientError(`Kafka holds back ${name}. Check this client's fetch quota.`, 'throttled');
    // It has records up to the offset, but nobody acknowledged them. They may not be the ones that were read.
    if (offset > partition.endOffset) throw staleLeader(id);

    const stored = splitBatches(partition.records, name);
    const committed = committedBatches(stored, partition.aborted);
    if (this.scratch.bytes.length > MAX_KEPT_SCRATCH_BYTES) this.scratch = new ByteWriter();
    const scratch = reuseMemory ? this.scratch : undefined;
    return {
      batches: { [Symbol.iterator]: () => decodeFrom(committed, offset, { scratch, listsUnreadable }) },
      // From the headers and not the records, of which a run of markers or of compacted batches has none.
      nextOffset: Math.max(offset, stored.at(-1)?.nextOffset ?? offset),
      stableOffset: partition.stableOffset,
      endOffset: partition.endOffset,
      origin,
    };
  }
}

function* decodeFrom(batches: readonly StoredBatch[], offset: number, options: Decoding): Generator<RecordBatch> {
  for (const stored of batches) {
    for (const slice of stored.slices(options)) {
      const batch = batchFrom(slice, offset);
      if (batch.count > 0) yield batch;
    }
  }
}
