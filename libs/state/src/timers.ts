import assert from 'node:assert';
import { type ByteReader, ByteWriter } from '@windrow/bytes';
import { beginValue, dueMsOfTimer, END_OF_TIMERS, explainDamage, openValue, timerKey } from './layout';
import type { PartedStore } from './parted-store';
import type { Change } from './store';

const MAX_TIMER_BYTES = 64 << 10;

/** Kept in the checkpoint. */
export interface TimersPosition {
  /** Every timer up to this time has fired. Scans start here, and so never wade through deleted keys. */
  firedThroughMs: number;
  nextSequence: number;
}

/**
 * Finds the entries that the watermark has caught up with, without reading any others. Keys that are armed in one
 * commit for one time share a record, so an entry's timer costs a few bytes and no write of its own.
 */
export class Timers {
  /** No timer is due before this. It saves a scan on most commits. */
  private earliestDueMs = 0;
  private readonly filling = new Map<string, Map<number, ByteWriter>>();
  private readonly changes: Change[] = [];

  constructor(
    private readonly store: PartedStore,
    readonly position: TimersPosition,
  ) {}

  /** The entry's key lies in `keys`, from `start` to `end`. */
  arm(mapName: string, dueMs: number, keys: ByteWriter, start: number, end: number): void {
    let byDue = this.filling.get(mapName);
    if (byDue === undefined) this.filling.set(mapName, (byDue = new Map<number, ByteWriter>()));
    let timer = byDue.get(dueMs);
    if (timer === undefined) byDue.set(dueMs, (timer = beginValue(new ByteWriter()).sizedText(mapName)));
    if (timer.varint(end - start).rawFrom(keys, start, end).length > MAX_TIMER_BYTES) {
      this.seal(dueMs, timer);
      byDue.delete(dueMs);
    }
  }

  /** Fires timers up to the watermark, for as long as `onKeys` wants more. Commit before calling it again. */
  async fire(watermarkMs: number, onKeys: (mapName: string, keys: ByteReader) => boolean): Promise<void> {
    if (this.earliestDueMs <= watermarkMs) {
      this.earliestDueMs = Infinity;
      let wantsMore = true;
      for await (const [key, value] of this.store.scan(timerKey(this.position.firedThroughMs, 0), END_OF_TIMERS)) {
        if (dueMsOfTimer(key) > watermarkMs || !wantsMore) {
          this.earliestDueMs = dueMsOfTimer(key);
          break;
        }
        try {
          const timer = openValue(value);
          wantsMore = onKeys(timer.sizedText(), timer);
        } catch (error) {
          throw explainDamage(error);
        }
        this.changes.push({ key, value: null });
      }
    }
    this.position.firedThroughMs = Math.min(watermarkMs, this.earliestDueMs - 1);
  }

  /** Takes the keys that pass `test` out of the stored timers. */
  async disarm(test: (mapName: string, key: Buffer) => boolean): Promise<void> {
    for await (const [key, value] of this.store.scan(timerKey(this.position.firedThroughMs, 0), END_OF_TIMERS)) {
      const timer = openValue(value);
      const mapName = timer.sizedText();
      const kept = beginValue(new ByteWriter(value.length)).sizedText(mapName);
      while (!timer.done) {
        const armed = timer.sized();
        if (!test(mapName, armed)) kept.sized(armed);
      }
      if (kept.length < value.length) this.changes.push({ key, value: kept.view() });
    }
  }

  /** Takes the changes so far, except timers that may still get more keys. */
  takeFull(): Change[] {
    return this.changes.splice(0);
  }

  takeAll(): Change[] {
    for (const byDue of this.filling.values()) for (const [dueMs, timer] of byDue) this.seal(dueMs, timer);
    this.filling.clear();
    return this.takeFull();
  }

  private seal(dueMs: number, timer: ByteWriter): void {
    assert(dueMs >= this.position.firedThroughMs, 'A timer is set behind where scans start, and would never fire.');
    this.changes.push({ key: timerKey(dueMs, this.position.nextSequence++), value: timer.view() });
    this.earliestDueMs = Math.min(this.earliestDueMs, dueMs);
  }
}
