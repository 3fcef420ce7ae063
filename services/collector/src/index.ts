export { type CollectorOptions, startCollector } from './collector';
