export { startCollector } from './collector';
