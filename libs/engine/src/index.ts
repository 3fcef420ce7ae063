export { controlWrite, readControlRecord } from './control-records';
export { openTask } from './open-task';
export { expectInstance, expectTables, expectVersion, START_OVER } from './refusals';
export * from './relations';
export { encodeMessage, type InputOffset, type Message } from './shuffle';
export type { Database, SinkBatch, SinkDatabase, SinkPosition, TableChanges } from './sink/database';
export { MemoryDatabase } from './sink/memory-database';
export * from './status';
export * from './task';
