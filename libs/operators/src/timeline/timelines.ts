// Joins and funnels need a visitor's events in order of time, and get them in order of arrival. So a timeline keeps each
// event until nothing can arrive before it. When something does, the next flush folds the events that follow it twice:
// as they were, to take back what they gave, and as they now are. That needs no watermark, which a drain does not move.
//
// Events are kept in pages of an hour, each with the carry that the fold begins it with. A flush folds only the pages
// that got events, and later ones until a carry comes out as it was. So its cost does not grow with the grace.
import { ByteWriter, KeyList, skipScalar } from '@windrow/bytes';
import { type Column, type EventBatch, writeField } from '@windrow/events';
import type { Flush, KeyedState, Rejections } from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import type { FixedWindows } from '@windrow/windows';
import { ObjectMap } from '../state/object-map';
import type { Fold, Intake, KeptEvent, Pass } from './fold';
import { type Head, headKind } from './heads';
import { hourOf, PAGE_MS, Pages } from './pages';

const MAX_PAGE_EVENTS = 10_000;
const MAX_PAGE_BYTES = 4 << 20;
/** Over two years without a break. Only `preview`, `rebuild` and a very long grace keep more than a few. */
const MAX_OPEN_PAGES = 20_000;
const MAX_INSERTION_SORT = 128;

export interface TimelineTable {
  readonly name: string;
  readonly stateName: string;
  readonly windows: FixedWindows;
  readonly visitors: Column;
  readonly intake: Intake;
  readonly fold: Fold;
}

/** The timelines of one table's visitors. */
export class Timelines {
  readonly states: readonly KeyedState[];
  playedRoles = 0;
  private readonly pages: Pages;
  private readonly heads: ObjectMap<Head>;
  /** By the slot of a visitor's head, the hours that got events since the last commit. */
  private readonly changedHours = new Map<number, number[]>();
  private readonly keys = new KeyList();
  private readonly key = new ByteWriter();
  private readonly data = new ByteWriter();

  constructor(
    private readonly table: TimelineTable,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
  ) {
    const { stateName, windows, fold } = table;
    this.pages = new Pages(task, `pages:${stateName}`, {
      closesAtMs: (hour) => this.closesAtMs(hour),
      flush: (slot, flush) => this.flushPage(slot, flush),
    });
    const expiresAtMs = ({ newestHour }: Head): number => windows.lateAtMs((newestHour + 1) * PAGE_MS + fold.reachMs);
    this.heads = new ObjectMap(task, `timelines:${stateName}`, headKind(expiresAtMs));
    // Flushing a page changes its head, so the heads come second.
    this.states = [this.pages, this.heads];
  }

  add(rows: Int32Array, rejections: Rejections): void {
    const { keys, batch, table } = this;
    for (const row of rows) {
      const lateByMs = batch.streamTimesMs[row] - table.windows.lateAtMs(batch.timesMs[row]);
      if (lateByMs >= 0) {
        rejections.late(row, lateByMs);
        continue;
      }
      writeField(keys.writer, table.visitors, row);
      keys.writer.zigzag(hourOf(batch.timesMs[row]));
      if (keys.add(row)) this.keepGathered(rejections);
    }
    this.keepGathered(rejections);
  }

  private keepGathered(rejections: Rejections): void {
    const { keys } = this;
    this.pages.map.lookUp(keys);
    this.pages.warm(keys);
    for (let index = 0; index < keys.count; index++) {
      const fault = this.keep(keys.slots[index], keys.tags[index]);
      if (fault !== undefined) rejections.overLimit(keys.tags[index], fault);
    }
    keys.clear();
  }

  /** Puts an event on its page, or returns why it cannot. */
  private keep(page: number, row: number): string | undefined {
    const { pages, data } = this;
    const { intake } = this.table;
    const roles = intake.rolesOf(row);
    intake.write(row, roles, data.reset());
    const fault = this.whyFull(page, data.length) ?? intake.admit(row, roles, data.length);
    if (fault !== undefined) return fault;
    if (!pages.map.has(page) || pages.ownerOf(page) === undefined) this.beginArrivals(page);
    this.playedRoles |= roles;
    pages.append(page, this.batch.timesMs[row], roles, data);
    return undefined;
  }

  private whyFull(page: number, addedBytes: number): string | undefined {
    const { pages } = this;
    const exists = pages.map.has(page);
    let excess: string;
    if ((exists ? pages.byteLength(page) : 0) + addedBytes > MAX_PAGE_BYTES) {
      excess = `${MAX_PAGE_BYTES} bytes of values in one hour`;
    } else if (exists && pages.eventCount(page) >= MAX_PAGE_EVENTS) {
      excess = `${MAX_PAGE_EVENTS} events in one hour`;
    } else if (!exists && (this.headAt(this.ownerOf(page))?.hours.length ?? 0) >= MAX_OPEN_PAGES) {
      excess = `${MAX_OPEN_PAGES} hours with events within the grace`;
    } else {
      return undefined;
    }
    return `The visitor is over the limit of ${excess} for ${this.table.name}.`;
  }

  private beginArrivals(page: number): void {
    const { pages, changedHours } = this;
    const [owner, hour] = [this.ownerOf(page), pages.hourOf(page)];
    if (!pages.map.has(page)) {
      const head = this.headAt(owner) ?? { hours: [], newestHour: hour, carry: '' };
      const before = head.hours.findLastIndex((other) => other <= hour);
      if (head.hours[before] !== hour) head.hours.splice(before + 1, 0, hour);
      head.newestHour = Math.max(head.newestHour, hour);
      this.heads.set(owner, head);
      pages.create(page);
    }
    pages.beginArrivals(page, owner);
    if (!changedHours.get(owner)?.push(hour)) changedHours.set(owner, [hour]);
  }

  private flushPage(page: number, { watermarkMs }: Flush): void {
    const owner = this.pages.ownerOf(page);
    if (owner !== undefined) this.refold(owner);
    if (this.pages.dueMs(page) > watermarkMs) return;
    this.settle(owner ?? this.ownerOf(page), watermarkMs);
    // Its head may be gone before it, after the grace was shortened.
    this.pages.delete(page);
  }

  /** Takes in all of a visitor's arrivals, earliest page first. */
  private refold(owner: number): void {
    const changed = this.changedHours.get(owner)?.sort((a, b) => a - b);
    if (changed === undefined) return;
    this.changedHours.delete(owner);
    const { pages } = this;
    const head = this.headAt(owner) as Head;
    const { hours } = head;
    for (let next = 0, index = 0; next < changed.length;) {
      index = hours.indexOf(changed[next], index);
      const first = this.pageOf(owner, hours[index]);
      let carry = pages.isNew(first) ? this.carryBefore(owner, head, index) : pages.carry(first);
      for (; index < hours.length; index++) {
        const page = this.pageOf(owner, hours[index]);
        if (hours[index] === changed[next]) next++;
        else if (!pages.map.has(page) || pages.carry(page) === carry) break;
        const pass = this.refoldPage(owner, page, carry);
        if (index + 1 < hours.length) carry = pass.carryAt((hours[index] + 1) * PAGE_MS);
      }
    }
  }

  /** Counts the difference that the page's arrivals and its new carry make. */
  private refoldPage(owner: number, page: number, carry: string): Pass {
    const { pages } = this;
    const { fold } = this.table;
    const visitor = this.heads.map.keyOf(owner);
    const { earlier, arrived } = pages.open(page, fold.text);
    const isSameCarry = carry === pages.carry(page);
    const fromMs = isSameCarry ? arrived.reduce((least, { timeMs }) => Math.min(least, timeMs), Infinity) : -Infinity;
    const unchanged = inOrder(earlier.filter(({ timeMs }) => timeMs < fromMs));
    const overtaken = inOrder(earlier.filter(({ timeMs }) => timeMs >= fromMs));

    const pass = fold.resume(carry, visitor);
    pass.take(unchanged, 0);
    if (overtaken.length > 0) {
      fold.resume(isSameCarry ? pass.carryAt(fromMs) : pages.carry(page), visitor).take(overtaken, -1);
    }
    pass.take(inOrder(overtaken.concat(arrived)), 1);
    pages.close(page, carry, fold.text);
    return pass;
  }

  /** Drops the pages that can get no more events. They have been counted, and only their carry is still needed. */
  private settle(owner: number, watermarkMs: number): void {
    this.refold(owner);
    const head = this.headAt(owner);
    if (head === undefined) return;
    const closed = head.hours.findLastIndex((hour) => this.closesAtMs(hour) <= watermarkMs) + 1;
    head.carry = this.carryBefore(owner, head, closed);
    for (const hour of head.hours.splice(0, closed)) this.pages.delete(this.pageOf(owner, hour));
    this.heads.set(owner, head);
  }

  private carryBefore(owner: number, { hours, carry }: Head, index: number): string {
    if (index === 0) return carry;
    const { fold } = this.table;
    const page = this.pageOf(owner, hours[index - 1]);
    // `forget` may commit between erasing a visitor's pages and their head.
    if (!this.pages.map.has(page)) return '';
    const pass = fold.resume(this.pages.carry(page), this.heads.map.keyOf(owner));
    pass.take(inOrder(this.pages.open(page, fold.text).earlier), 0);
    return pass.carryAt((hours[index - 1] + 1) * PAGE_MS);
  }

  private closesAtMs(hour: number): number {
    return this.table.windows.lateAtMs((hour + 1) * PAGE_MS - 1);
  }

  private headAt(owner: number): Head | undefined {
    return this.heads.map.has(owner) ? this.heads.get(owner) : undefined;
  }

  /** The slot of the head of a page's visitor. */
  private ownerOf(page: number): number {
    const key = this.pages.map.keyOf(page);
    const start = key.position;
    skipScalar(key);
    return this.heads.map.slotOfWritten(this.key.reset().raw(key.bytes, start, key.position));
  }

  private pageOf(owner: number, hour: number): number {
    const { bytes, position, end } = this.heads.map.keyOf(owner);
    return this.pages.map.slotOfWritten(this.key.reset().raw(bytes, position, end).zigzag(hour));
  }
}

/** Sorts in place. Most lists are short, and for those the built-in sort's calls cost several times what insertion does. */
function inOrder(events: KeptEvent[]): KeptEvent[] {
  if (events.length > MAX_INSERTION_SORT) return events.sort((a, b) => a.timeMs - b.timeMs);
  for (let next = 1; next < events.length; next++) {
    const event = events[next];
    let at = next;
    for (; at > 0 && events[at - 1].timeMs > event.timeMs; at--) events[at] = events[at - 1];
    events[at] = event;
  }
  return events;
}
