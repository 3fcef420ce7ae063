export { compilePipeline } from './compile-pipeline';
export type * from './definition';
export { formatDuration, parseDuration } from './durations';
export { eventKeysOf } from './event-keys';
export { loadPipeline } from './load-pipeline';
export { parsePipeline } from './parse-pipeline';
export type * from './plan';
export { describeColumn, describeWindow, planDifferences } from './plan-differences';
export { checkTimeZone } from './time-zones';
