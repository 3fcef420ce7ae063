import type { Clock } from '@windrow/runtime';
import { fenced } from '../faults';
import type { MemoryPartition } from './partition';

interface Transaction {
  readonly partitions: ReadonlySet<MemoryPartition>;
  readonly deadlineMs: number;
}

/** Epochs and open transactions, by transactional id. It has no timer: whoever looks calls `abortExpired` first. */
export class TransactionCoordinator {
  private readonly epochs = new Map<string, number>();
  private readonly open = new Map<string, Transaction>();

  constructor(private readonly clock: Clock) {}

  /** Aborts the id's open transaction, and returns the only epoch that may write from now on. */
  fence(transactionalId: string): number {
    this.end(transactionalId, 'abort');
    const epoch = (this.epochs.get(transactionalId) ?? -1) + 1;
    this.epochs.set(transactionalId, epoch);
    return epoch;
  }

  throwIfFenced(transactionalId: string, epoch: number): void {
    this.abortExpired();
    if (this.epochs.get(transactionalId) !== epoch) throw fenced(transactionalId);
  }

  /** The first partitions that are added begin the transaction. */
  add(transactionalId: string, added: readonly MemoryPartition[], timeoutMs: number): void {
    const { partitions = [], deadlineMs = this.clock.nowMs() + timeoutMs } = this.open.get(transactionalId) ?? {};
    this.open.set(transactionalId, { partitions: new Set([...partitions, ...added]), deadlineMs });
  }

  end(transactionalId: string, outcome: 'commit' | 'abort'): void {
    for (const partition of this.open.get(transactionalId)?.partitions ?? []) {
      partition.writeMarker(transactionalId, outcome);
    }
    this.open.delete(transactionalId);
  }

  abortExpired(): void {
    for (const [transactionalId, { deadlineMs }] of this.open) {
      if (deadlineMs <= this.clock.nowMs()) this.fence(transactionalId);
    }
  }

  nextDeadlineMs(): number {
    return Math.min(...Array.from(this.open.values(), ({ deadlineMs }) => deadlineMs));
  }
}
