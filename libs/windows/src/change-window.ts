import { FixedWindows } from './fixed-windows';
import { SlidingWindows } from './sliding-windows';
import { WindowGrid } from './window-grid';
import type { FixedWindowSpec, WindowPast, WindowSpec } from './window-spec';

/** Shapes that share no bound within this many of the longer step would never hand over. */
const MAX_STEPS_TO_CUT_OVER = 400;

/**
 * The past of a table whose window changes from `was` to `is`, both of one kind, when no event so far is later than
 * `highestMs`. Undefined if the two shapes never share a bound.
 */
export function changeWindow(
  was: WindowSpec,
  is: WindowSpec,
  past: WindowPast,
  highestMs: number,
): WindowPast | undefined {
  if (highestMs === 0) return { shapes: [], graces: [] };
  const graces = changeGrace(was, is, past, highestMs);
  if (isSameShape(was, is)) return { shapes: past.shapes, graces };

  // An earlier change whose cut-over no event has reached is simply replaced.
  const unreached = past.shapes.findIndex(({ untilMs }) => untilMs > highestMs);
  const [shapes, current] =
    unreached < 0 ? [past.shapes, was] : [past.shapes.slice(0, unreached), past.shapes[unreached].spec];
  if (isSameShape(current, is)) return { shapes, graces };
  const untilMs =
    current.kind === 'fixed' && is.kind === 'fixed' ? sharedStartAfter(current, is, highestMs) : highestMs + 1;
  return untilMs === undefined ? undefined : { shapes: [...shapes, { spec: current, untilMs }], graces };
}

/**
 * A longer grace goes to all windows that cannot have closed yet: a reopened window would restart from zero.
 * A shorter one goes only to windows that have no events yet, since the others' timers are set.
 */
function changeGrace(was: WindowSpec, is: WindowSpec, past: WindowPast, highestMs: number): WindowPast['graces'] {
  if (was.graceMs === is.graceMs) return past.graces;
  const untilMs = is.graceMs > was.graceMs ? highestMs - was.graceMs : lastTimedEndMs(was, past, highestMs);
  return untilMs > (past.graces.at(-1)?.untilMs ?? -Infinity)
    ? [...past.graces, { graceMs: was.graceMs, untilMs }]
    : past.graces;
}

/** The latest end that a timer may have been set for. */
function lastTimedEndMs(spec: WindowSpec, past: WindowPast, highestMs: number): number {
  if (spec.kind === 'sliding') {
    const windows = new SlidingWindows(spec);
    return windows.spanEndMs(windows.spansAt(highestMs)[1]);
  }
  const open = spec.kind === 'fixed' ? new FixedWindows(spec, past).windowsAt(highestMs) : [];
  return Math.max(highestMs, ...open.map(({ endMs }) => endMs));
}

function sharedStartAfter(one: FixedWindowSpec, other: FixedWindowSpec, afterMs: number): number | undefined {
  const [coarse, fine] = [one, other]
    .sort((a, b) => b.everyMs - a.everyMs)
    .map((spec) => new WindowGrid({ ...spec, sizeMs: spec.everyMs }));
  for (let [step, timeMs] = [0, afterMs]; step < MAX_STEPS_TO_CUT_OVER; step++) {
    timeMs = coarse.windowsAt(timeMs)[0].endMs;
    if (fine.lastEndMs(timeMs) === timeMs) return timeMs;
  }
  return undefined;
}

function isSameShape(one: WindowSpec, other: WindowSpec): boolean {
  const shapeOf = (spec: WindowSpec): string => {
    if (spec.kind === 'fixed') return String([spec.sizeMs, spec.everyMs, spec.timeZone, spec.calendar]);
    return String(spec.kind === 'session' ? spec.gapMs : spec.differenceMs);
  };
  return shapeOf(one) === shapeOf(other);
}
