import type { SeededRandom } from '@windrow/runtime';
import { GRACE_MS } from './pipeline';

// Together they stay within the grace, so the right rows do not depend on the order in which partitions are read.
const DISORDER_MS = GRACE_MS / 2;
const RETRY_WITHIN_MS = GRACE_MS / 3;
const COARSE_TICK_MS = 400;
const LATE_BY_MS = 3_600_000;
/** Each visitor is around for this long. */
const STAY_MS = 15_000;
const REMEMBERED_EVENTS = 1000;

/** Events for the exercise pipeline: mostly good, and some repeated, filtered, invalid or late. */
export class ExerciseTraffic {
  private serial = 0;
  private readonly recent: { readonly atMs: number; readonly json: string }[] = [];

  constructor(
    private readonly random: SeededRandom,
    /** How many are around at a time. */
    private readonly visitors: number,
    /** With this, half the visitors have a coarse clock, so that their events often tie. */
    private readonly options = { hasTies: false },
  ) {}

  /** Events for one partition, to be written in this order and before any that are made later for it. */
  next(count: number, nowMs: number): string[] {
    const { random, recent } = this;
    const events = [this.good(nowMs)];
    while (events.length < count) {
      const [draw, earlier] = [random.fraction(), random.pick(recent)];
      if (draw < 0.08 && nowMs - earlier.atMs < RETRY_WITHIN_MS) events.push(earlier.json);
      else if (draw < 0.98) events.push(this.good(nowMs));
      else if (draw < 0.99) events.push(`{"uuid":"cut short ${this.serial++}`);
      // It follows a good event, so its partition's stream time is surely far ahead of it.
      else
        events.push(
          JSON.stringify({ uuid: `late-${this.serial++}`, event: 'purchase', url: '/', timestamp: nowMs - LATE_BY_MS }),
        );
    }
    return events;
  }

  /** Events for a transaction that will be aborted. They are not repeated, and would all count if they leaked. */
  doomed(count: number, nowMs: number): string[] {
    return Array.from({ length: count }, () => JSON.stringify({ uuid: `aborted-${this.serial++}`, timestamp: nowMs }));
  }

  private good(nowMs: number): string {
    const { random, visitors } = this;
    const visitor = Math.floor(((nowMs % 1e9) / STAY_MS) * visitors) + random.below(visitors);
    const event = random.pick(['click', 'click', 'page_view', 'exposure', 'purchase', 'ping']);
    const tickMs = this.options.hasTies && visitor % 2 === 0 ? COARSE_TICK_MS : 1;
    const json = JSON.stringify({
      uuid: `v${visitor}`,
      id: (this.serial++).toString(36),
      event,
      ...((event === 'exposure' || random.chance(0.2)) && { experiment_id: random.pick(['hero', 'offer']) }),
      ...(event === 'exposure' && { variation: 'AB'[(visitor + Number(random.chance(0.1))) % 2] }),
      ...(event === 'purchase' && random.chance(0.3) && { goal_id: 'upgrade' }),
      url: random.chance(0.05) ? null : `/${random.below(6)}`,
      revenue: random.chance(0.2) ? (random.below(2000) - 100) / 100 : undefined,
      timestamp: tickMs * Math.floor((nowMs - random.below(DISORDER_MS)) / tickMs),
    });
    if (this.recent.push({ atMs: nowMs, json }) > REMEMBERED_EVENTS) this.recent.shift();
    return json;
  }
}
