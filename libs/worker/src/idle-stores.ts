import { isDeepStrictEqual } from 'node:util';
import { changelogOf, type Deployment } from '@windrow/engine';
import type { Clock, Logger } from '@windrow/runtime';
import type { Turns } from './turns';

/** A task that comes back within this time, as in a rolling deploy, finds its store. */
const KEEP_IDLE_MS = 600_000;

/** One worker's stores. */
export interface Disk {
  storedPartitions(): Promise<number[]>;
  removeStore(partition: number): Promise<void>;
}

interface Surroundings extends Disk {
  readonly clock: Clock;
  readonly logger: Logger;
  readonly turns: Turns;
}

/** Removes the stores that no task or standby uses. No tombstone reaches those, so they would keep forgotten visitors. */
export class IdleStores {
  /** For each store: when it was last in use, or else first seen, and under which deployment. */
  private readonly lastUse = new Map<number, { readonly atMs: number; readonly deployment: Deployment }>();

  constructor(private readonly surroundings: Surroundings) {}

  /** The partitions whose stores may save a restore. */
  async usable(deployment: Deployment): Promise<number[]> {
    return (await this.surroundings.storedPartitions()).filter((partition) => !this.isObsolete(partition, deployment));
  }

  async sweep(deployment: Deployment, inUse: () => readonly number[]): Promise<void> {
    const { clock, logger, turns, storedPartitions, removeStore } = this.surroundings;
    const stored = await storedPartitions();
    // From here on nothing is awaited, so a task that is given a store later takes its turn after the removal.
    const used = new Set(inUse());
    const now = { atMs: clock.nowMs(), deployment };
    for (const partition of stored) {
      const lastUse = used.has(partition) ? now : (this.lastUse.get(partition) ?? now);
      this.lastUse.set(partition, lastUse);
      if (used.has(partition)) continue;
      if (now.atMs - lastUse.atMs < KEEP_IDLE_MS && !this.isObsolete(partition, deployment)) continue;
      this.lastUse.delete(partition);
      turns.take({ stage: 'aggregate', partition }, () =>
        removeStore(partition).catch((error: unknown) =>
          logger.warn(`A store that is no longer needed could not be removed. ${(error as Error).message}`),
        ),
      );
    }
  }

  private isObsolete(partition: number, deployment: Deployment): boolean {
    const usedUnder = this.lastUse.get(partition)?.deployment ?? deployment;
    return (
      partition >= deployment.partitions ||
      !isDeepStrictEqual(changelogOf(usedUnder, partition), changelogOf(deployment, partition))
    );
  }
}
