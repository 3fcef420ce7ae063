export { type Advice, advise, type Choice, type Tolerances } from './advice';
export { candidatesOf, type Choices } from './candidates';
export { sampleOfFiles, type Sample } from './sample';
export { sampleOfKafka } from './kafka-sample';
export { measure } from './measure';
export type * from './measurements';
export { formatShare, formatSpan } from './wording';
