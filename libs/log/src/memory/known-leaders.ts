import type { Clock } from '@windrow/runtime';
import type { MemoryPartition } from './partition';

/** As long as the real client can take to hear of a new leader that it has no reason to look for. */
const MISLED_FOR_MS = 10_000;

/** Which leaders one client has heard of. It is as gullible as the log's promises allow. */
export class KnownLeaders {
  /** Until when the client reads from each stale copy that it has met. */
  private readonly misledUntilMs = new WeakMap<MemoryPartition, number>();

  constructor(private readonly clock: Clock) {}

  /** The partition or its stale copy, and when the client will look again. */
  servedBy(partition: MemoryPartition): { served: MemoryPartition; untilMs: number } {
    const { staleCopy } = partition;
    if (staleCopy === undefined) return { served: partition, untilMs: Infinity };
    const untilMs = this.misledUntilMs.get(staleCopy) ?? this.clock.nowMs() + MISLED_FOR_MS;
    this.misledUntilMs.set(staleCopy, untilMs);
    return this.clock.nowMs() < untilMs ? { served: staleCopy, untilMs } : { served: partition, untilMs: Infinity };
  }

  /** The client has had a write acknowledged, or has asked a majority. */
  learn(partition: MemoryPartition): MemoryPartition {
    if (partition.staleCopy) this.misledUntilMs.set(partition.staleCopy, -Infinity);
    return partition;
  }
}
