export { type Arm, compare, type Comparison, type ComparisonOptions, meanOf, type Metric } from './comparison';
export { type SampleRatio, sampleRatioOf } from './sample-ratio';
export { DEFAULT_WINNER_RULES, type Outcome, winnerOf, type WinnerRules } from './winner';
