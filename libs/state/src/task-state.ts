import { CHECKPOINT_KEY, jsonChange, parseJsonValue, STAMP_KEY } from './layout';
import type { Stamp } from './restore';
import { type StateKind, StateMap } from './state-map';
import type { Change, Store } from './store';
import { Timers, type TimersPosition } from './timers';

/** Eviction goes this far below the bound, so that a full cache does not force a commit after every batch. */
const EVICTION_TARGET = 0.7;

interface StoredCheckpoint<C> {
  readonly task: C;
  readonly timers: TimersPosition;
}

/** All that one task remembers: its maps, their timers, and a checkpoint `C` of its own. The store must be restored. */
export class TaskState<C> {
  /** As of the last commit before this task opened; undefined for a task that has never committed. */
  readonly checkpoint: C | undefined;
  private readonly maps = new Map<string, StateMap<unknown>>();
  private readonly timers: Timers;

  constructor(
    private readonly store: Store,
    private readonly cacheBytes: number,
  ) {
    const stored = parseJsonValue(store.get(CHECKPOINT_KEY)) as StoredCheckpoint<C> | undefined;
    this.checkpoint = stored?.task;
    this.timers = new Timers(store, stored?.timers ?? { firedThroughMs: 0, nextSequence: 0 });
  }

  map<V>(name: string, kind: StateKind<V>): StateMap<V> {
    const map = new StateMap(name, kind, this.store, this.checkpoint === undefined);
    this.maps.set(name, map);
    return map;
  }

  get changedEntries(): number {
    return this.total((map) => map.changedSlots.length);
  }

  /** Changes cannot be evicted, so a full cache calls for a commit. */
  get isCacheFull(): boolean {
    return this.total((map) => map.memoryBytes) > this.cacheBytes;
  }

  /** Every entry that was due by this time has turned up among its map's changed slots. */
  get firedThroughMs(): number {
    return this.timers.position.firedThroughMs;
  }

  /** Brings up about `maxEntries` of the entries that are due by the watermark. */
  fireTimers(watermarkMs: number, maxEntries: number): Promise<void> {
    return this.timers.fire(watermarkMs, maxEntries, (mapName, key) => this.maps.get(mapName)?.fallDue(key));
  }

  /** The changelog records of a commit. If that commit fails, this object must be thrown away. */
  collect(checkpoint: C): Change[] {
    const changes: Change[] = [];
    for (const map of this.maps.values()) map.collect(changes, this.timers);
    const timerChanges = this.timers.takeChanges();
    const stored: StoredCheckpoint<C> = { task: checkpoint, timers: this.timers.position };
    return changes.concat(timerChanges, jsonChange(CHECKPOINT_KEY, stored));
  }

  /** Writes what Kafka has committed to the store, then brings the cache back within its bound. */
  async apply(changes: readonly Change[], stamp: Stamp): Promise<void> {
    await this.store.write([...changes, jsonChange(STAMP_KEY, stamp)]);
    for (const map of this.maps.values()) map.compact();
    if (!this.isCacheFull) return;
    for (const largest of [...this.maps.values()].sort((a, b) => b.memoryBytes - a.memoryBytes)) {
      largest.evict();
      if (this.total((map) => map.memoryBytes) <= this.cacheBytes * EVICTION_TARGET) break;
    }
  }

  private total(measure: (map: StateMap<unknown>) => number): number {
    let total = 0;
    for (const map of this.maps.values()) total += measure(map);
    return total;
  }
}
