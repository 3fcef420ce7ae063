import { SeededRandom } from '@windrow/runtime';
import { newVisitor, type ShopEvent, Visit, type Visitor } from './visit';

/** A visit has about 13 events, so this gives about 200 events a second. */
const VISITS_PER_SECOND = 15;
const RETURNING_CHANCE = 0.15;
const REMEMBERED_VISITORS = 5_000;

/** Long enough for nearly all visits to end, so traffic that began this long ago is at its full rate. */
const WARM_UP_MS = 180_000;
/** After a longer silence, as when a laptop has slept, traffic starts afresh and does not make up for it. */
const MAX_CATCH_UP_MS = 60_000;

const INVALID_CHANCE = 1 / 4_000;
const LATE_CHANCE = 1 / 4_000;
const LATE_BY_MS = 10 * 60_000;
const RESENT_CHANCE = 1 / 200;

export interface DemoEvent {
  readonly topic: 'clicks' | 'conversions';
  readonly json: string;
}

/**
 * Made-up traffic of a shop, for examples/demo.yaml. The same seed and times give the same events, and so the same
 * ids: to add to data that is already there, use a new seed.
 */
export class DemoTraffic {
  private readonly random: SeededRandom;
  private readonly pastVisitors: Visitor[] = [];
  /** The events still to come of the visits under way. */
  private upcoming: ShopEvent[] = [];
  private nextVisitMs = 0;
  private lastCallMs = -Infinity;

  /** `paceAt` gives the share of the usual traffic that comes at a time. */
  constructor(
    seed: number,
    private readonly paceAt: (timeMs: number) => number = () => 1,
  ) {
    this.random = new SeededRandom(seed);
  }

  /** What has happened since the last call, in order. The first call only sets the clock. */
  eventsUntil(nowMs: number): DemoEvent[] {
    const startsAfresh = nowMs - this.lastCallMs > MAX_CATCH_UP_MS;
    this.lastCallMs = nowMs;
    if (startsAfresh) this.nextVisitMs = nowMs - WARM_UP_MS;

    while (this.nextVisitMs <= nowMs) {
      this.upcoming.push(...new Visit(this.random, this.nextVisitor(), Math.ceil(this.nextVisitMs)).events);
      this.nextVisitMs += this.random.exponential(1000 / VISITS_PER_SECOND / this.paceAt(this.nextVisitMs));
    }
    const due = this.upcoming.filter(({ timeMs }) => timeMs <= nowMs);
    this.upcoming = this.upcoming.filter(({ timeMs }) => timeMs > nowMs);
    if (startsAfresh) return [];
    return due
      .sort((a, b) => a.timeMs - b.timeMs)
      .flatMap((event) => {
        const sent: DemoEvent = {
          topic: event.event === 'conversion' ? 'conversions' : 'clicks',
          json: this.encode(event),
        };
        return event.event === 'page_view' && this.random.chance(RESENT_CHANCE) ? [sent, sent] : [sent];
      });
  }

  private nextVisitor(): Visitor {
    const { random, pastVisitors } = this;
    // Only from a long list, or the first few visitors would seem to have several sessions at once.
    if (pastVisitors.length >= REMEMBERED_VISITORS / 5 && random.chance(RETURNING_CHANCE)) {
      return random.pick(pastVisitors);
    }
    const visitor = newVisitor(random);
    if (pastVisitors.push(visitor) > REMEMBERED_VISITORS) pastVisitors.shift();
    return visitor;
  }

  /** Now and then a click goes wrong, so that the rejects table has something to show. */
  private encode({ event, timeMs, fields }: ShopEvent): string {
    const { random } = this;
    const isLate = event === 'click' && random.chance(LATE_CHANCE);
    const record = { event, timestamp: new Date(isLate ? timeMs - LATE_BY_MS : timeMs).toISOString(), ...fields };
    const json = JSON.stringify(record);
    if (event !== 'click' || !random.chance(INVALID_CHANCE)) return json;
    return random.pick([
      json.slice(0, json.length / 2),
      JSON.stringify({ ...record, uuid: undefined }),
      JSON.stringify({ ...record, time_spent: 'a while' }),
    ]);
  }
}
