import { TimeZone } from './time-zone';
import type { FixedWindowSpec, TimeWindow } from './window-spec';

const HOUR_MS = 3_600_000;
/** Any date would do. It is fixed so that a grid never shifts under stored rows. */
const REFERENCE_MS = Date.UTC(2026, 0, 1);

/** The windows of a tumbling or hopping table. Window `n` starts when the zone's clocks read `n * everyMs`. */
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
      const first = this.lastIndexBy(timeMs, this.spec.sizeMs) + 1;
      const last = this.lastIndexBy(timeMs, 0);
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
    return this.window(this.lastIndexBy(timeMs, this.spec.sizeMs)).endMs;
  }

  private window(index: number): TimeWindow {
    const wallMs = index * this.spec.everyMs;
    return { startMs: this.instantOf(wallMs), endMs: this.instantOf(wallMs + this.spec.sizeMs) };
  }

  /** The last window that has run for `elapsedMs` of wall-clock time by `timeMs`. */
  private lastIndexBy(timeMs: number, elapsedMs: number): number {
    const { everyMs } = this.spec;
    let index = Math.floor((timeMs - elapsedMs) / everyMs);
    while (this.instantOf(index * everyMs + elapsedMs) > timeMs) index--;
    while (this.instantOf((index + 1) * everyMs + elapsedMs) <= timeMs) index++;
    return index;
  }
}
