import { ByteWriter } from '@windrow/bytes';
import { closed, nameOf } from '../faults';
import { type Fetched, OffsetOutOfRangeError, type Reader, type RecordBatch, type TopicPartition } from '../log';
import { batchFrom } from '../records';
import { byTopic, ISOLATION } from './apis';
import type { Cluster } from './cluster';
import { splitBatches, type StoredBatch } from './codec/batch-decoder';
import { committedBatches } from './codec/committed';
import type { Connection, ConnectionPool } from './connection';
import { check, CODE } from './error-codes';
import { readOffsets } from './offsets';
import { retrying, TransientError } from './retry';

/** Caps on what a caller asks for. A broker's own default cap is 55 MiB. */
const MAX_FETCH_BYTES = 64 * 1024 * 1024;
const MAX_WAIT_MS = 300_000;
const MAX_KEPT_SCRATCH_BYTES = 8 << 20;

type Limits = Parameters<Reader['fetch']>[1];

export class KafkaReader implements Reader {
  private readonly pool: ConnectionPool;
  private scratch = new ByteWriter();

  constructor(
    private readonly cluster: Cluster,
    private readonly id: TopicPartition,
  ) {
    this.pool = cluster.privatePool();
  }

  fetch(offset: number, limits: Limits): Promise<Fetched> {
    const { cluster, id, pool } = this;
    return retrying(pool.lifetime, () => cluster.withLeader(id, (leader) => this.ask(leader, offset, limits), pool));
  }

  async close(): Promise<void> {
    this.pool.lifetime.end(closed());
  }

  private async ask(leader: Connection, offset: number, limits: Limits): Promise<Fetched> {
    const name = nameOf(this.id);
    const { reuseMemory } = limits;
    const maxBytes = Math.min(MAX_FETCH_BYTES, Math.max(1, Math.ceil(limits.maxBytes)));
    const maxWaitTime = Math.min(MAX_WAIT_MS, Math.max(0, Math.ceil(limits.waitMs)));
    const topics = byTopic([this.id], ({ partition }) => ({ partition, fetchOffset: offset, maxBytes }));
    const request = { isolationLevel: ISOLATION.committed, maxWaitTime, minBytes: 1, maxBytes, topics };
    const { errorCode, partition } = await leader.send('Fetch', { ...request, reuseMemory }, maxWaitTime);

    if (errorCode === CODE.offsetOutOfRange) {
      const available = await readOffsets(leader, this.id);
      if (offset < available.startOffset || offset > available.endOffset) {
        throw new OffsetOutOfRangeError(this.id, offset, available);
      }
      throw new TransientError(`The leader of ${name} is still catching up with offset ${offset}.`);
    }
    check(errorCode, name);
    if (!partition) throw new TransientError(`Kafka holds back ${name}. Check this client's fetch quota.`);

    const stored = splitBatches(partition.records, name);
    const committed = committedBatches(stored, partition.aborted);
    if (this.scratch.bytes.length > MAX_KEPT_SCRATCH_BYTES) this.scratch = new ByteWriter();
    return {
      batches: {
        [Symbol.iterator]: () => decodeFrom(committed, offset, reuseMemory ? this.scratch : undefined),
      },
      // From the headers and not the records, of which a run of markers or of compacted batches has none.
      nextOffset: Math.max(offset, stored.at(-1)?.nextOffset ?? offset),
      stableOffset: partition.stableOffset,
      endOffset: partition.endOffset,
    };
  }
}

function* decodeFrom(batches: readonly StoredBatch[], offset: number, scratch?: ByteWriter): Generator<RecordBatch> {
  for (const stored of batches) {
    const batch = batchFrom(stored.decode(scratch), offset);
    if (batch.count > 0) yield batch;
  }
}
