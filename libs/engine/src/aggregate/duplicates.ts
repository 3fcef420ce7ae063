import { ByteWriter, hashWord, KeyList, writeScalar } from '@windrow/bytes';
import { BATCH_CAPACITY, type Column, type EventBatch, type TextColumn, writeField } from '@windrow/events';
import type { InputPlan } from '@windrow/plan';
import { compilePredicate, type RowTest } from '@windrow/predicates';
import type { TaskState } from '@windrow/state';
import { laneOfId } from '../shuffle';
import { IdPages } from './id-pages';

/** A page stays in the store at most 1/64 of `dedupeWithin` after its last id expires. */
const TIMERS_PER_PERIOD = 64;
/** These seed the two halves of an id's fingerprint. They are part of the stored format. */
const [HIGH_SEED, LOW_SEED] = [0x2545f491, 0x6c078965];
const CHILD_BITS = 2;

/**
 * Of the events with one visitor and id, the first to arrive counts. A visitor's ids are in a tree of pages. Most
 * visitors need only its root; when a page is full, the id's own bits choose a child, so a million ids are 8 deep.
 *
 *   key = visitor:scalar, child:u8...        without a visitor, the number of the id's lane
 */
export class Duplicates {
  readonly ids: IdPages;
  private readonly visitors: Column;
  private readonly eventIds: TextColumn;
  private readonly isGraced: RowTest;
  private readonly keys = new KeyList();
  private readonly childKey = new ByteWriter();
  /** The slots of the pages from the root down, for the id in hand. */
  private readonly path: number[] = [];
  private readonly isDuplicate = new Uint8Array(BATCH_CAPACITY);
  private readonly firsts = new Int32Array(BATCH_CAPACITY);

  constructor(
    visitor: string,
    private readonly id: NonNullable<InputPlan['id']>,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
  ) {
    this.visitors = batch.column(visitor);
    this.eventIds = batch.column(id.field) as TextColumn;
    this.isGraced = id.graced ? compilePredicate(id.graced.where, batch) : () => false;
    this.ids = new IdPages(task, Math.ceil(id.dedupeWithinMs / TIMERS_PER_PERIOD));
  }

  /** Remembers the ids of these rows of the batch, and returns the rows that are no duplicates. */
  dropRepeats(rows: Int32Array): Int32Array {
    const { keys, isDuplicate, firsts } = this;
    isDuplicate.fill(0);
    for (const row of rows) {
      if (this.eventIds.isNull(row)) continue;
      this.writeOwner(keys.writer, row);
      if (keys.add(row)) this.judge();
    }
    this.judge();
    let count = 0;
    for (const row of rows) if (isDuplicate[row] === 0) firsts[count++] = row;
    return firsts.subarray(0, count);
  }

  private writeOwner(key: ByteWriter, row: number): void {
    if (this.visitors.isNull(row)) writeScalar(key, laneOfId(this.eventIds, row));
    else writeField(key, this.visitors, row);
  }

  private rememberThroughMs(row: number): number {
    const { dedupeWithinMs, graced } = this.id;
    const { timesMs, streamTimesMs } = this.batch;
    const gracedMs = graced && this.isGraced(row) ? Math.max(timesMs[row], streamTimesMs[row]) + graced.graceMs : 0;
    return Math.max(streamTimesMs[row] + dedupeWithinMs, gracedMs);
  }

  private judge(): void {
    const { keys } = this;
    this.ids.map.lookUp(keys);
    this.ids.warm(keys);
    for (let index = 0; index < keys.count; index++) {
      if (!this.remember(keys.slots[index], keys.tags[index])) this.isDuplicate[keys.tags[index]] = 1;
    }
    keys.clear();
  }

  /** Returns false if the row's id is remembered already. */
  private remember(root: number, row: number): boolean {
    const { ids, path } = this;
    const { text, starts, ends } = this.eventIds;
    const high = hashWord(text, starts[row], ends[row], HIGH_SEED);
    const low = hashWord(text, starts[row], ends[row], LOW_SEED);

    let depth = 0;
    let at = ids.find((path[0] = root), high, low);
    while (at < 0 && ids.hasChildren(path[depth])) at = ids.find(this.descend(++depth, row, low), high, low);
    // Compare with stream time, so that the answer does not depend on whether the expired id was removed yet.
    if (at >= 0 && this.batch.streamTimesMs[row] < ids.untilMsAt(at)) return false;

    const untilMs = this.rememberThroughMs(row) + 1;
    if (at >= 0) {
      ids.renew(path[depth], at, untilMs);
    } else {
      const deepest = depth;
      for (depth = 0; !ids.hasRoom(path[depth]);) if (++depth > deepest) this.descend(depth, row, low);
      ids.add(path[depth], high, low, untilMs);
    }
    while (depth > 0) ids.keepForChild(path[--depth], untilMs);
    return true;
  }

  /** Puts on the path the page at `depth` below the row's visitor, and returns its slot. */
  private descend(depth: number, row: number, bits: number): number {
    const key = this.childKey.reset();
    this.writeOwner(key, row);
    for (let level = 0; level < depth; level++) key.byte((bits >>> (level * CHILD_BITS)) % 2 ** CHILD_BITS);
    return (this.path[depth] = this.ids.map.slotOfWritten(key));
  }
}
