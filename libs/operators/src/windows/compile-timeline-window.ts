import type { Place } from '@windrow/plan';
import { isMapping } from '@windrow/predicates';
import type { FixedWindowSpec } from '@windrow/windows';
import { compileWindow } from './compile-window';

/** Here the grace runs from an event's own time, and not from its window's end, so the usual minute would be too short. */
const DEFAULT_GRACE = '1h';

/** The window of a table that folds timelines. `subject` begins the sentence that refuses any but a tumbling one. */
export function compileTimelineWindow(json: unknown, subject: string, place: Place): FixedWindowSpec | undefined {
  const window = compileWindow(isMapping(json) ? { ...json, grace: json.grace ?? DEFAULT_GRACE } : json, place);
  if (window === undefined || (window.kind === 'fixed' && window.everyMs === window.sizeMs)) return window;
  return place.report(`${subject} needs a tumbling window, as in { tumbling: 1d }.`);
}
