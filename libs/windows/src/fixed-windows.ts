import { Eras } from './eras';
import { WindowGrid } from './window-grid';
import type { FixedWindowSpec, TimeWindow, WindowPast } from './window-spec';

/** The rules of a tumbling or hopping table. */
export class FixedWindows {
  private readonly eras: Eras<FixedWindowSpec>;
  private readonly grids: readonly WindowGrid[];
  /** From here on, only the newest shape's windows hold a time. */
  private readonly settledFromMs: number;

  constructor(spec: FixedWindowSpec, past?: WindowPast) {
    this.eras = new Eras(spec, past as WindowPast<FixedWindowSpec>);
    this.grids = this.eras.shapes.map((shape) => new WindowGrid(shape.spec));
    const cutOverMs = this.eras.shapes[this.grids.length - 1].fromMs;
    const straddling = cutOverMs === -Infinity ? [] : this.grids.flatMap((grid) => grid.windowsAt(cutOverMs - 1));
    this.settledFromMs = Math.max(cutOverMs, ...straddling.map(({ endMs }) => endMs));
  }

  windowsAt(timeMs: number): readonly TimeWindow[] {
    if (timeMs >= this.settledFromMs) return this.grids[this.grids.length - 1].windowsAt(timeMs);
    return this.eras.shapes.flatMap(({ fromMs, untilMs }, index) =>
      this.grids[index].windowsAt(timeMs).filter(({ startMs }) => startMs >= fromMs && startMs < untilMs),
    );
  }

  /** The first stream time at which a window's events are late. It is complete when the watermark gets there. */
  closesAtMs(endMs: number): number {
    return endMs + this.eras.graceMs(endMs);
  }

  /** For a table whose grace runs from each event's own time: the first stream time at which one of this time is late. */
  lateAtMs(timeMs: number): number {
    return this.eras.graceOverAtMs(timeMs + 1);
  }

  /** Every window that ends at or before this bound has closed by `watermarkMs`, if it takes events for `lingerMs` after its end. */
  completeUntilMs(watermarkMs: number, lingerMs = 0): number {
    const untilMs = this.eras.graceOverUntilMs(watermarkMs) - lingerMs;
    const index = this.eras.shapeIndexAt(untilMs);
    return Math.max(this.grids[index].lastEndMs(untilMs), this.eras.shapes[index].fromMs);
  }
}
