import assert from 'node:assert';
import { type ByteReader, ByteWriter } from '@windrow/bytes';
import {
  beginValue,
  CHECKPOINT_KEY,
  END_OF_ENTRIES,
  END_OF_TIMERS,
  jsonChange,
  entryPrefix,
  keyAfterAll,
  mapNameOf,
  parseJsonValue,
  STAMP_KEY,
} from './layout';
import { type ChangelogRules, PartedStore } from './parted-store';
import type { Stamp } from './restore';
import { type SlotValues, StateMap } from './state-map';
import type { Change, Store, StoreBatch } from './store';
import { Timers, type TimersPosition } from './timers';

/** Eviction goes this far below the bound, so that a full cache does not force a commit after every batch. */
const EVICTION_TARGET = 0.7;
const CHANGES_PER_CHUNK = 8192;
export const MAX_CHANGED_ENTRIES = 250_000;
const MAX_OVERWRITTEN_BYTES = 8 << 20;

const NO_VALUES: SlotValues = {
  memoryBytes: 0,
  read: () => undefined,
  write: () => undefined,
  dueMs: () => Infinity,
  clear: () => undefined,
};

export interface StoredCheckpoint<C> {
  readonly task: C;
  readonly timers: TimersPosition;
}

/** One task's state: its maps, their timers, and a checkpoint `C` of its own. The store must be restored. */
export class TaskState<C> {
  /** The checkpoint that the task opened with; undefined if it has never committed. */
  readonly checkpoint: C | undefined;
  /** The owner lowers this while Kafka is too slow for large commits. */
  maxChangedEntries = MAX_CHANGED_ENTRIES;
  private readonly maps = new Map<string, StateMap>();
  private readonly orphans = new Set<StateMap>();
  private readonly parted: PartedStore;
  private readonly timers: Timers;
  private collected: StoreBatch | undefined;
  private readonly overwritten: Change[] = [];
  private overwrittenBytes = 0;

  constructor(
    private readonly store: Store,
    private readonly cacheBytes: number,
    changelog: ChangelogRules,
  ) {
    this.parted = new PartedStore(store, changelog);
    const stored = parseJsonValue(this.parted.get(CHECKPOINT_KEY)) as StoredCheckpoint<C> | undefined;
    this.checkpoint = stored?.task;
    this.timers = new Timers(this.parted, stored?.timers ?? { firedThroughMs: 0, nextSequence: 0 });
  }

  map(name: string, values: SlotValues): StateMap {
    assert(!this.maps.has(name), `Two parts of a task keep their state under the name ${name}.`);
    const map = new StateMap(name, values, this.parted, this.checkpoint === undefined);
    this.maps.set(name, map);
    return map;
  }

  /** Whether it is time for a commit. Changes cannot be evicted, and a commit takes memory of its own for each. */
  get isFull(): boolean {
    if (this.overwrittenBytes >= MAX_OVERWRITTEN_BYTES) return true;
    return this.isCacheFull || this.changedEntries >= this.maxChangedEntries;
  }

  get isCacheFull(): boolean {
    return this.total((map) => map.memoryBytes) > this.cacheBytes;
  }

  get changedEntries(): number {
    return this.overwritten.length + this.total((map) => map.changedSlots.length);
  }

  /** Every entry that was due by this time has turned up among its map's changed slots. */
  get firedThroughMs(): number {
    return this.timers.position.firedThroughMs;
  }

  /** Marks the entries that are due as changed: at least one timer's, and no more than the cache holds. */
  fireTimers(watermarkMs: number): Promise<void> {
    return this.timers.fire(watermarkMs, (mapName, keys) => {
      const map = this.mapOrOrphan(mapName);
      while (!keys.done) {
        if (this.orphans.has(map)) map.delete(map.slotOf(keys.sized()));
        else map.fallDue(keys.sized());
      }
      return !this.isFull;
    });
  }

  /** The maps in the store that belong to tables that were removed. */
  async findOrphans(): Promise<StateMap[]> {
    for await (const name of storedMapNames(this.store)) this.mapOrOrphan(name);
    return [...this.orphans];
  }

  /**
   * Sets or deletes an entry at the next commit, past the cache, which then no longer has the map right. A value that it
   * replaces must have been read. With a timer, the entry is flushed as soon as timers next fire, and so armed as it needs.
   */
  overwrite(mapName: string, key: Buffer, value: Buffer | undefined, timer?: 'with-timer'): void {
    const stored =
      value &&
      beginValue(new ByteWriter(value.length + 1))
        .raw(value)
        .view();
    this.overwritten.push({ key: Buffer.concat([entryPrefix(mapName), key]), value: stored ?? null });
    this.overwrittenBytes += key.length + (value?.length ?? 0);
    if (value === undefined || timer === undefined) return;
    this.timers.arm(mapName, Math.max(1, this.firedThroughMs), new ByteWriter(key.length).raw(key), 0, key.length);
  }

  /** A map's entries as of the last commit, whether or not an operator uses it. */
  entriesOf(mapName: string): AsyncIterable<[key: Buffer, value: ByteReader]> {
    return new StateMap(mapName, NO_VALUES, this.parted, false).stored();
  }

  disarm(test: (mapName: string, key: Buffer) => boolean): Promise<void> {
    return this.timers.disarm(test);
  }

  /** No change may be uncommitted. */
  evictAll(): void {
    for (const map of this.maps.values()) map.evict();
  }

  /** The changelog records of a commit, in chunks. If that commit fails, this object must be thrown away. */
  *collect(checkpoint: C): Iterable<Change[]> {
    assert(this.collected === undefined, 'The last commit never reached the store.');
    const batch = (this.collected = this.store.batch());
    for (const changes of this.chunks(checkpoint)) {
      for (const change of changes) batch.add(change);
      if (changes.length > 0) yield changes;
    }
  }

  /** Writes what was collected to the store, once Kafka has it. Then brings the cache back within its bound. */
  async apply(stamp: Stamp): Promise<void> {
    const batch = this.collected;
    assert(batch !== undefined && this.changedEntries === 0, 'The store would get other changes than Kafka has.');
    this.collected = undefined;
    batch.add(jsonChange(STAMP_KEY, stamp));
    await batch.write();
    for (const map of this.maps.values()) map.compact();
    if (this.isCacheFull) this.evictColdest();
  }

  /** An orphan is a stored map that no operator uses. Its entries are deleted as they fall due. */
  private mapOrOrphan(name: string): StateMap {
    if (!this.maps.has(name)) this.orphans.add(this.map(name, NO_VALUES));
    return this.maps.get(name) as StateMap;
  }

  /** Empties first the maps that answer the fewest lookups for their size. */
  private evictColdest(): void {
    const maps = [...this.maps.values()];
    const heat = (map: StateMap): number => map.lookUps / map.memoryBytes;
    for (const coldest of maps.sort((a, b) => heat(a) - heat(b))) {
      coldest.evict();
      if (this.total((map) => map.memoryBytes) <= this.cacheBytes * EVICTION_TARGET) break;
    }
    for (const map of maps) map.lookUps = 0;
  }

  /** Small chunks are joined, since each is a round trip to Kafka. */
  private *chunks(checkpoint: C): Iterable<Change[]> {
    let chunk = this.overwritten.splice(0);
    this.overwrittenBytes = 0;
    for (const map of this.maps.values()) {
      for (const changes of map.collect(CHANGES_PER_CHUNK, this.timers)) {
        chunk = chunk.concat(changes, this.timers.takeFull());
        if (chunk.length >= CHANGES_PER_CHUNK) yield this.parted.recordsOf(chunk.splice(0));
      }
    }
    const timers = this.timers.takeAll();
    const stored: StoredCheckpoint<C> = { task: checkpoint, timers: this.timers.position };
    const last = this.parted.recordsOf(chunk.concat(timers));
    yield last.concat(this.parted.checkpointRecordsOf(jsonChange(CHECKPOINT_KEY, stored)));
  }

  private total(measure: (map: StateMap) => number): number {
    let total = 0;
    for (const map of this.maps.values()) total += measure(map);
    return total;
  }
}

/** Reads one entry of each map, and skips the rest. */
async function* storedMapNames(store: Store, from: Buffer = END_OF_TIMERS): AsyncIterable<string> {
  for await (const [key] of store.scan(from, END_OF_ENTRIES)) {
    const name = mapNameOf(key) as string;
    yield name;
    return yield* storedMapNames(store, keyAfterAll(entryPrefix(name)));
  }
}
