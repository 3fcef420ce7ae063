import { formatDuration } from '@windrow/plan';
import type { SessionWindowSpec } from '@windrow/windows';
import type { WindowKind } from '../window-kind';
import { MAX_SESSION_TEXT_BYTES } from './session-limits';
import { SessionTable } from './session-table';

export const SESSION_KIND: WindowKind<SessionWindowSpec> = {
  whyByVisitor: 'A session belongs to one visitor.',
  mergesRows: true,
  maxRowTextBytes: MAX_SESSION_TEXT_BYTES,
  boundComments: {
    window_start: "The time of the session's first event.",
    window_end: "The time of the session's last event.",
  },
  bind: (...args) => new SessionTable(...args),

  windowing: ({ gapMs, graceMs }) => ({
    description: `session ${formatDuration(gapMs)}`,
    overlaps: false,
    graceMs,
    rowsPerEvent: 1,
    longestMs: Infinity,
    reachMs: gapMs,
    lateAtMs: (timeMs) => timeMs + gapMs + graceMs + 1,
    stableUntilMs: (watermarkMs) => watermarkMs - gapMs - graceMs - 1,
    fit: () => ({ straddles: false, acrossWindows: true, repeatsEvents: false }),
  }),
};
