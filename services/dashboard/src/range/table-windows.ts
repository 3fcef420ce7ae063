import { type Step, STEPS, TimeZone, type TimeWindow, WindowGrid } from '@windrow/windows';
import type { Table } from '../api/answers';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../format/times';

/** Each step's usual length, or the longest of a month and a quarter. */
export const STEP_MS: Readonly<Record<Step, number>> = {
  minute: MINUTE_MS,
  hour: HOUR_MS,
  day: DAY_MS,
  week: 7 * DAY_MS,
  month: 31 * DAY_MS,
  quarter: 92 * DAY_MS,
};

/** A step with this many windows is off by at most 5% if it gets one more than its neighbour. */
const MANY_WINDOWS = 20;

/** When a table's tumbling or hopping windows begin, and so in which zones and steps they can be shown truthfully. */
export class TableWindows {
  readonly zone: string;
  /** The finest holds at most one window, unless windows are shorter than a minute. */
  readonly steps: readonly Step[];
  private readonly grid: WindowGrid;

  private constructor(
    readonly everyMs: number,
    readonly table: Pick<Table, 'timeZone' | 'calendar' | 'overlaps'>,
  ) {
    const [timeZone, calendar] = [table.timeZone ?? undefined, table.calendar ?? undefined];
    this.zone = timeZone ?? 'UTC';
    this.grid = new WindowGrid({ kind: 'fixed', sizeMs: everyMs, everyMs, graceMs: 0, timeZone, calendar });
    // Windows of 7 days are counted from 1970, and so are not the weeks from Monday.
    const finest = calendar ?? (everyMs >= DAY_MS ? 'day' : everyMs >= HOUR_MS ? 'hour' : 'minute');
    const fits = (step: Step): boolean =>
      calendar === undefined
        ? Math.min(STEP_MS[step], DAY_MS) % everyMs === 0 || STEP_MS[step] >= MANY_WINDOWS * everyMs
        : calendar === 'month' && step === 'quarter';
    this.steps = [finest, ...STEPS.slice(STEPS.indexOf(finest) + 1).filter(fits)];
  }

  /** Undefined if the events set the windows' bounds, or there are no windows. */
  static of(table: Pick<Table, 'everyMs' | 'timeZone' | 'calendar' | 'overlaps'>): TableWindows | undefined {
    return table.everyMs === null ? undefined : new TableWindows(table.everyMs, table);
  }

  /** Whether the hours and days of another zone leave these windows whole. */
  fitZone(zone: string, atMs: number): boolean {
    if (this.everyMs > HOUR_MS) return false;
    const [theirs, ours] = [zone, this.zone].map((name) => TimeZone.named(name)?.offsetMs(atMs) ?? 0);
    return HOUR_MS % this.everyMs !== 0 || (theirs - ours) % this.everyMs === 0;
  }

  /** From the last start of a window at or before `timeMs`, to the next. */
  around(timeMs: number): TimeWindow {
    return Number.isNaN(timeMs) ? { startMs: NaN, endMs: NaN } : this.grid.windowsAt(timeMs)[0];
  }

  firstStartFrom(timeMs: number): number {
    return this.around(timeMs - 1).endMs;
  }

  nearestStart(timeMs: number): number {
    const { startMs, endMs } = this.around(timeMs);
    return timeMs - startMs < endMs - timeMs ? startMs : endMs;
  }
}
