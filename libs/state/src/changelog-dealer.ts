// A changelog can be dealt out to other partitions record by record, with nothing held in memory: the records of one
// key go to one partition, in their order, and so the last still wins. To deal a stretch twice does no harm.
import { ByteReader, ByteWriter } from '@windrow/bytes';
import { beginValue, isTimerKey, openEntryKey, openPartKey, openValue, PARTED_VERSION } from './layout';
import type { Change } from './store';

/** Where an entry belongs now, by its map and its key in that map. Undefined if it is needed no more. */
export type PartitionOfEntry = (mapName: string, key: ByteReader) => number | undefined;

/** Deals out the entries and timers of one partition's changelog. Checkpoints and barriers are left out. */
export class ChangelogDealer {
  /** Ends the keys of this partition's timers, since other partitions have numbered theirs alike. */
  private readonly timerSuffix: Buffer;

  /** `targets` are all the partitions that this one's entries can go to. */
  constructor(
    partition: number,
    private readonly targets: readonly number[],
    private readonly partitionOf: PartitionOfEntry,
    private readonly give: (partition: number, change: Change) => void,
  ) {
    this.timerSuffix = Buffer.of(partition >> 8, partition & 0xff);
  }

  deal(change: Change): void {
    const owner = openPartKey(change.key) ?? change.key;
    if (isTimerKey(owner)) return this.dealTimer(change, owner !== change.key);
    const key = openEntryKey(owner);
    const partition = key && this.partitionOf(key.sizedText(), key);
    if (partition !== undefined) this.give(partition, change);
  }

  private dealTimer({ key: oldKey, value }: Change, isPart: boolean): void {
    const key = Buffer.concat([oldKey, this.timerSuffix]);
    // Only a huge visitor puts a timer in parts. Every target gets it whole: a key that has no entry fires idly.
    if (value === null || isPart || value[0] === PARTED_VERSION) {
      for (const target of this.targets) this.give(target, { key, value });
      return;
    }
    const timer = openValue(value);
    const mapName = timer.sizedText();
    const shares = new Map<number, ByteWriter>();
    while (!timer.done) {
      const armed = timer.sized();
      const partition = this.partitionOf(mapName, new ByteReader(armed));
      if (partition === undefined) continue;
      if (!shares.has(partition)) shares.set(partition, beginValue(new ByteWriter()).sizedText(mapName));
      shares.get(partition)?.sized(armed);
    }
    // A target with no share gets a tombstone: it may have had one before a visitor was erased from this timer.
    for (const target of this.targets) this.give(target, { key, value: shares.get(target)?.view() ?? null });
  }
}
