export { connectKafka } from './kafka/kafka-log';
export type { KafkaSettings } from './kafka/settings';
export * from './log';
export { MemoryCluster } from './memory/memory-cluster';
export { partitionOfKey } from './partition-of-key';
export { readToEnd } from './read-to-end';
export { batchFrom, type LogRecord, recordsOf } from './records';
export { MAX_TRANSACTION_TIMEOUT_MS, TRANSACTION_TIMEOUT_MS } from './transactions';
