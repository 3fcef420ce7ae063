export { CALENDARS } from './calendar';
export { changeWindow } from './change-window';
export { FixedWindows } from './fixed-windows';
export { type SessionBounds, SessionWindows } from './session-windows';
export { SlidingWindows } from './sliding-windows';
export type * from './window-spec';
export { type Step, stepBounds, STEPS } from './calendar-steps';
export { TimeZone } from './time-zone';
export { WindowGrid } from './window-grid';
