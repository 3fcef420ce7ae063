import { KeyList } from '@windrow/bytes';
import { BATCH_CAPACITY, type Column, type EventBatch } from '@windrow/events';
import type { InputPlan } from '@windrow/pipeline';
import { compilePredicate, type RowTest } from '@windrow/predicates';
import type { TaskState } from '@windrow/state';
import { writeField } from '../shuffle';
import { ExpiringSet } from './expiring-set';

/** An id outstays its time in the store by at most this share of it. It is no duplicate meanwhile. */
const TIMERS_PER_PERIOD = 64;

/** Of the events with one visitor and id, the first to arrive counts. The key is the two as scalars. */
export class Duplicates {
  readonly ids: ExpiringSet;
  private readonly visitors: Column;
  private readonly eventIds: Column;
  private readonly isGraced: RowTest;
  private readonly keys = new KeyList();
  private readonly isDuplicate = new Uint8Array(BATCH_CAPACITY);
  private readonly rows = new Int32Array(BATCH_CAPACITY);

  constructor(
    visitor: string,
    private readonly id: NonNullable<InputPlan['id']>,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
  ) {
    this.visitors = batch.column(visitor);
    this.eventIds = batch.column(id.field);
    this.isGraced = id.graced ? compilePredicate(id.graced.where, batch) : () => false;
    this.ids = new ExpiringSet(task, 'ids', 'first', Math.ceil(id.dedupeWithinMs / TIMERS_PER_PERIOD));
  }

  /** Remembers the batch's ids, and returns the rows that are no duplicates. */
  firstComers(): Int32Array {
    const { batch, keys, isDuplicate, rows } = this;
    isDuplicate.fill(0);
    for (let row = 0; row < batch.count; row++) {
      if (this.eventIds.isNull(row)) continue;
      writeField(keys.writer, this.visitors, row);
      writeField(keys.writer, this.eventIds, row);
      if (keys.add(row)) this.judge();
    }
    this.judge();
    let count = 0;
    for (let row = 0; row < batch.count; row++) if (isDuplicate[row] === 0) rows[count++] = row;
    return rows.subarray(0, count);
  }

  private rememberThroughMs(row: number): number {
    const { dedupeWithinMs, graced } = this.id;
    const { timesMs, streamTimesMs } = this.batch;
    const gracedMs = graced && this.isGraced(row) ? Math.max(timesMs[row], streamTimesMs[row]) + graced.graceMs : 0;
    return Math.max(streamTimesMs[row] + dedupeWithinMs, gracedMs);
  }

  private judge(): void {
    const { keys, ids } = this;
    ids.state.lookUp(keys);
    for (let index = 0; index < keys.count; index++) {
      const slot = keys.slots[index];
      const streamTimeMs = this.batch.streamTimesMs[keys.tags[index]];
      // By stream time and not by presence, so that the answer does not depend on when expiry last ran.
      if (ids.state.has(slot) && streamTimeMs < ids.untilMs(slot)) this.isDuplicate[keys.tags[index]] = 1;
      else ids.add(slot, this.rememberThroughMs(keys.tags[index]) + 1);
    }
    keys.clear();
  }
}
