export { DEFINITION_PARTITION, POSITIONS_PARTITION } from './control';
export { type InternalTopics, internalTopics, REQUIRED_SETTINGS } from './internal-topics';
export { type Reject, type RejectedEvent, rejectedEventsOf, rejectRecord } from './rejects';
export * from './summary';
export { inputTopic } from './input-topic';
