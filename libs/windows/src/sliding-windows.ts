import { Eras } from './eras';
import type { SlidingWindowSpec, WindowPast } from './window-spec';

/**
 * The rules of a sliding table. An event at `t` has the window `[t - size, t]`, and `[t + 1, t + 1 + size]` if that
 * holds an event.
 *
 * Time is cut into panes as long as a window, and two panes in a row make a span. A span owns the windows that follow
 * its first pane's events and those that end at its second pane's. It holds every event of those windows, so it can be
 * stored and expired alone. Each time is in two spans.
 */
export class SlidingWindows {
  readonly sizeMs: number;
  /** Both ends of a window are included, hence the extra millisecond. */
  readonly paneMs: number;
  private readonly eras: Eras<SlidingWindowSpec>;
  private readonly pastGraces: WindowPast['graces'];

  constructor(spec: SlidingWindowSpec, past?: WindowPast) {
    this.sizeMs = spec.differenceMs;
    this.paneMs = spec.differenceMs + 1;
    this.eras = new Eras(spec, past as WindowPast<SlidingWindowSpec>);
    this.pastGraces = past?.graces ?? [];
  }

  /** The starts of the two spans that hold a time. */
  spansAt(timeMs: number): [number, number] {
    const paneStartMs = Math.floor(timeMs / this.paneMs) * this.paneMs;
    return [paneStartMs - this.paneMs, paneStartMs];
  }

  /** A span's last millisecond. None of its windows ends later. */
  spanEndMs(spanStartMs: number): number {
    return spanStartMs + 2 * this.paneMs - 1;
  }

  /** The start of the one window that an event at this time gives to the span. */
  windowStartMs(spanStartMs: number, timeMs: number): number {
    return timeMs < spanStartMs + this.paneMs ? timeMs + 1 : timeMs - this.sizeMs;
  }

  /**
   * The first stream time at which a window with this end is closed, and an event of this time is late. A window never
   * closes before an earlier one, even after the grace was shortened, so an event that is not late finds all of its open.
   */
  closesAtMs(endMs: number): number {
    let lastOpenMs = endMs + this.eras.graceMs(endMs);
    for (const { graceMs, untilMs } of this.pastGraces) {
      if (untilMs < endMs) lastOpenMs = Math.max(lastOpenMs, untilMs + graceMs);
    }
    return lastOpenMs + 1;
  }

  /** Every window that ends by the returned time has closed by `watermarkMs`. */
  completeUntilMs(watermarkMs: number): number {
    return this.eras.graceOverUntilMs(watermarkMs - 1);
  }
}
