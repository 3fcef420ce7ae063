export * from './counters';
export { dailyCounters } from './daily-counters';
export * from './entry';
