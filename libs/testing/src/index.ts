export { ManualClock } from './manual-clock';
export { runs } from './runs';
