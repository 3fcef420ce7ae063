export * from './log';
export { connectKafka } from './kafka/kafka-log';
export type { KafkaSettings } from './kafka/settings';
export { MemoryCluster } from './memory/memory-cluster';
export type { CommitStep, MemoryLogOptions } from './memory/memory-log';
export type { StoredRecord } from './memory/partition';
export { batchFrom, type LogRecord, recordsOf } from './records';
export { readToEnd } from './read-to-end';
export { MAX_TRANSACTION_TIMEOUT_MS, TRANSACTION_TIMEOUT_MS } from './transactions';
