// Every kind of column, under the name that pipeline files and stored plans give it.
export { events, visitors } from './count';
export { distinct } from './distinct';
export { first, last } from './first-last';
export { mean } from './mean';
export { max, min } from './min-max';
export { median, percentile } from './percentile';
export { stddev } from './stddev';
export { sum } from './sum';
