import { ByteWriter } from '@windrow/bytes';
import { type Column, type EventBatch, writeField } from '@windrow/events';
import type { KeyedState } from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import { Counters } from '../state/counters';
import { ExpiringSet } from '../state/expiring-set';
import type { TimelineTable } from './timelines';

export const MAX_CARRIED_ITEMS = 10_000;
/** An item counts once more for each of these in its length. */
const BYTES_PER_ITEM = 200;

/**
 * Bounds what one visitor can put in a fold's carry, which a page's limits do not if the fold reaches over many hours.
 * Time is cut into periods of that reach, so a carry holds the items of two at most.
 *
 *   count key = visitor:scalar, period:zigzag
 *   item key  = count key, item
 */
export class Allowance {
  readonly states: readonly KeyedState[];
  private readonly spent: Counters;
  private readonly items: ExpiringSet;
  private readonly visitors: Column;
  private readonly key = new ByteWriter();

  constructor(
    private readonly table: TimelineTable,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
  ) {
    this.visitors = table.visitors;
    this.spent = new Counters(task, `allowance:${table.stateName}`);
    this.items = new ExpiringSet(task, `items:${table.stateName}`, 'first');
    this.states = [this.spent, this.items];
  }

  /** Returns false if the visitor has no room for the event's item. Items that `writeItem` writes alike take room once. */
  spend(row: number, bytes: number, writeItem?: (row: number, key: ByteWriter) => void): boolean {
    const { spent, items, key } = this;
    const { windows, fold } = this.table;
    const period = Math.floor(this.batch.timesMs[row] / fold.reachMs);
    const untilMs = windows.lateAtMs((period + 1) * fold.reachMs);
    writeField(key.reset(), this.visitors, row);
    const slot = spent.map.slotOfWritten(key.zigzag(period));
    const total = spent.get(slot) + 1 + Math.floor(bytes / BYTES_PER_ITEM);
    // Few visitors get half way, and only they pay for telling their items apart.
    if (writeItem !== undefined && total > MAX_CARRIED_ITEMS / 2) {
      writeItem(row, key);
      const item = items.map.slotOfWritten(key);
      if (items.map.has(item)) return true;
      if (total <= MAX_CARRIED_ITEMS) items.add(item, untilMs);
    }
    if (total <= MAX_CARRIED_ITEMS) spent.set(slot, total, untilMs);
    return total <= MAX_CARRIED_ITEMS;
  }
}
