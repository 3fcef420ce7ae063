import { Eras } from './eras';
import type { SessionWindowSpec, TimeWindow, WindowPast } from './window-spec';

/** A session keeps the gap that it began with. */
export interface SessionBounds extends TimeWindow {
  readonly gapMs: number;
}

export class SessionWindows {
  private readonly eras: Eras<SessionWindowSpec>;

  constructor(spec: SessionWindowSpec, past?: WindowPast) {
    this.eras = new Eras(spec, past as WindowPast<SessionWindowSpec>);
  }

  /** The session of an event that joins none. */
  alone(timeMs: number): SessionBounds {
    return { startMs: timeMs, endMs: timeMs, gapMs: this.eras.shapes[this.eras.shapeIndexAt(timeMs)].spec.gapMs };
  }

  /** An event merges with each session that is at most a gap away, and still open. */
  joins(session: SessionBounds, timeMs: number, streamTimeMs: number): boolean {
    const { startMs, endMs, gapMs } = session;
    return timeMs >= startMs - gapMs && timeMs <= endMs + gapMs && streamTimeMs < this.closesAtMs(session);
  }

  /** The first stream time at which a session is no longer open. Its end is included, hence the extra millisecond. */
  closesAtMs({ endMs, gapMs }: SessionBounds): number {
    return endMs + gapMs + this.eras.graceMs(endMs) + 1;
  }

  /** Every session that ends by the returned time has closed by `watermarkMs`, whichever past gap it began with. */
  completeUntilMs(watermarkMs: number): number {
    const { eras } = this;
    return Math.min(
      ...eras.shapes.map(({ spec, fromMs }) =>
        Math.max(eras.graceOverUntilMs(watermarkMs - spec.gapMs - 1), fromMs - 1),
      ),
    );
  }
}
