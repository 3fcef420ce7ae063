export { type Step, stepBounds, STEPS } from './calendar-steps';
export { closesAtMs, completeUntilMs, type TimeWindow } from './closing';
export { joinsSession } from './sessions';
export { WindowGrid } from './window-grid';
export type { FixedWindowSpec, SessionWindowSpec, WindowSpec } from './window-spec';
