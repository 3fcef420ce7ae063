import { closesAtMs, type TimeWindow } from './closing';
import type { SessionWindowSpec } from './window-spec';

/** An event merges with each session that is at most a gap away, and still open. */
export function joinsSession(
  spec: SessionWindowSpec,
  session: TimeWindow,
  timeMs: number,
  streamTimeMs: number,
): boolean {
  return (
    timeMs >= session.startMs - spec.gapMs &&
    timeMs <= session.endMs + spec.gapMs &&
    streamTimeMs < closesAtMs(spec, session.endMs)
  );
}
