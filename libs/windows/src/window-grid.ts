import { CALENDARS } from './calendar';
import { TimeZone } from './time-zone';
import type { FixedWindowSpec, TimeWindow } from './window-spec';

const HOUR_MS = 3_600_000;
/** Any date would do. It is fixed so that a grid never shifts under stored rows. */
const REFERENCE_MS = Date.UTC(2026, 0, 1);

/**
 * The windows of a tumbling or hopping table. Window `n` starts when the zone's clocks read `n * everyMs`, or when the
 * calendar's period `n` begins.
 */
export class WindowGrid {
  private readonly instantOf: (wallMs: number) => number;
  /** The last answer, and the times for which it holds: the next event nearly always has the same one. */
  private last = { fromMs: 0, untilMs: 0, windows: [] as TimeWindow[] };

  constructor(private readonly spec: FixedWindowSpec) {
    const zone = spec.timeZone === undefined ? undefined : new TimeZone(spec.timeZone);
    if (zone !== undefined && HOUR_MS % spec.everyMs !== 0) {
      this.instantOf = (wallMs) => zone.firstInstantAt(wallMs);
    } else {
      // Clock changes do not move a step that divides an hour, and a constant shift keeps a repeated hour apart.
      const shiftMs = (zone?.offsetMs(REFERENCE_MS) ?? 0) % spec.everyMs;
      this.instantOf = (wallMs) => wallMs - shiftMs;
    }
  }

  /** The windows that hold `timeMs`, earliest first. */
  windowsAt(timeMs: number): readonly TimeWindow[] {
    if (timeMs < this.last.fromMs || timeMs >= this.last.untilMs) {
      const first = this.lastIndexBy(timeMs, 'end') + 1;
      const last = this.lastIndexBy(timeMs, 'start');
      this.last = {
        fromMs: Math.max(this.window(last).startMs, this.window(first - 1).endMs),
        untilMs: Math.min(this.window(last + 1).startMs, this.window(first).endMs),
        windows: Array.from({ length: last - first + 1 }, (_, index) => this.window(first + index)),
      };
    }
    return this.last.windows;
  }

  /** The last end of a window at or before `timeMs`. */
  lastEndMs(timeMs: number): number {
    return this.window(this.lastIndexBy(timeMs, 'end')).endMs;
  }

  private window(index: number): TimeWindow {
    return { startMs: this.boundMs(index, 'start'), endMs: this.boundMs(index, 'end') };
  }

  private boundMs(index: number, bound: 'start' | 'end'): number {
    const { sizeMs, everyMs, calendar } = this.spec;
    if (calendar !== undefined) return this.instantOf(CALENDARS[calendar].startOf(bound === 'end' ? index + 1 : index));
    return this.instantOf(index * everyMs + (bound === 'end' ? sizeMs : 0));
  }

  /** The last window that has started, or ended, by `timeMs`. */
  private lastIndexBy(timeMs: number, bound: 'start' | 'end'): number {
    const { sizeMs, everyMs, calendar } = this.spec;
    // A first guess, which ignores the zone.
    const startMs = bound === 'end' ? timeMs - sizeMs : timeMs;
    let index = calendar === undefined ? Math.floor(startMs / everyMs) : CALENDARS[calendar].indexAt(startMs);
    while (this.boundMs(index, bound) > timeMs) index--;
    while (this.boundMs(index + 1, bound) <= timeMs) index++;
    return index;
  }
}
