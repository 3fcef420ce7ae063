import { formatDuration } from '@windrow/plan';
import type { SlidingWindowSpec } from '@windrow/windows';
import type { WindowKind } from '../window-kind';
import { SlidingTable } from './sliding-table';
import { MAX_SLIDING_TEXT_BYTES } from './span-limits';

export const SLIDING_KIND: WindowKind<SlidingWindowSpec> = {
  whyByVisitor: "A sliding window follows one visitor's events.",
  mergesRows: true,
  maxRowTextBytes: MAX_SLIDING_TEXT_BYTES,
  boundComments: { window_start: "The window's start, included.", window_end: "The window's end, included." },
  bind: (...args) => new SlidingTable(...args),

  windowing: ({ differenceMs, graceMs }) => ({
    description: `sliding ${formatDuration(differenceMs)}`,
    overlaps: true,
    graceMs,
    // An event changes a partial row in each of two spans. `SpanLimits` bounds the windows that are merged from them.
    rowsPerEvent: 2,
    longestMs: differenceMs,
    // A window may exist only because of an event in the millisecond before it.
    reachMs: 1,
    lateAtMs: (timeMs) => timeMs + graceMs + 1,
    stableUntilMs: (watermarkMs) => watermarkMs,
    // An event early in a step may be only in a window that begins in the step before, which a series need not read.
    fit: () => ({ straddles: true, acrossWindows: true, repeatsEvents: true }),
  }),
};
