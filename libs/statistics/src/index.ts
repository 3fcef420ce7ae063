export { type Arm, compare, meanOf } from './comparison';
export { sampleRatioOf } from './sample-ratio';
export { DEFAULT_WINNER_RULES, judge, STANDINGS, winnerOf } from './winner';
