import { DAY_MS, formatDuration } from '@windrow/plan';
import { CALENDARS, type FixedWindowSpec, WindowGrid } from '@windrow/windows';
import type { WindowKind } from '../window-kind';
import { FixedTable } from './fixed-table';

export const FIXED_KIND: WindowKind<FixedWindowSpec> = {
  maxRowTextBytes: 1 << 20,
  boundComments: { window_start: "The window's start, included.", window_end: "The window's end, excluded." },
  bind: (...args) => new FixedTable(...args),

  windowing(spec) {
    const { sizeMs, everyMs, graceMs, timeZone, calendar } = spec;
    const overlaps = everyMs < sizeMs;
    const size = calendar === undefined ? formatDuration(sizeMs) : CALENDARS[calendar].written;
    const shape = overlaps ? `hopping ${size} every ${formatDuration(everyMs)}` : `tumbling ${size}`;
    let grid: WindowGrid | undefined;
    return {
      description: timeZone === undefined ? shape : `${shape} in ${timeZone}`,
      grid: { sizeMs, everyMs, timeZone, calendar },
      overlaps,
      graceMs,
      rowsPerEvent: Math.ceil(sizeMs / everyMs),
      // A change of the zone's clocks makes a window longer by up to a day.
      longestMs: sizeMs + (timeZone === undefined ? 0 : DAY_MS),
      reachMs: 0,
      lateAtMs: (timeMs) => (grid ??= new WindowGrid(spec)).windowsAt(timeMs)[0].endMs + graceMs,
      stableUntilMs: (watermarkMs) => watermarkMs,
      fit(boundsMs) {
        const starts = new WindowGrid({ ...spec, sizeMs: everyMs });
        const lastStartBy = (timeMs: number): number => starts.windowsAt(timeMs)[0].startMs;
        const straddles = overlaps || boundsMs.some((boundMs) => lastStartBy(boundMs) !== boundMs);
        const acrossWindows = boundsMs
          .slice(1)
          .some((endMs, step) => lastStartBy(lastStartBy(endMs - 1) - 1) >= boundsMs[step]);
        return { straddles, acrossWindows, repeatsEvents: overlaps && acrossWindows };
      },
    };
  },
};
