export { DEFINITION_PARTITION, POSITIONS_PARTITION } from './control';
export { internalTopicName, type InternalTopics, internalTopics, REQUIRED_SETTINGS } from './internal-topics';
export { maxRecordBytes } from './record-size';
export { type Reject, type RejectedEvent, rejectedEventsOf, rejectRecord, storableDetail, textWithin } from './rejects';
export * from './summary';
export { inputTopic } from './input-topic';
export { outputTopic } from './output-topic';
