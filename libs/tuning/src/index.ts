export { type Advice, advise, type Choice } from './advice';
export { candidatesOf, formatSize } from './candidates';
export { sampleOfKafka } from './kafka-sample';
export { measure } from './measure';
export type * from './measurements';
export { type Sample, sampleOfFiles } from './sample';
export { projectStorage, type TableStorage } from './storage';
export { formatShare, formatSpan } from './wording';
