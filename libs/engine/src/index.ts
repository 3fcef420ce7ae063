export { CommitPace } from './commit-pace';
export { definitionHome, definitionWrite, readDefinition, type StoredDefinition } from './control/definition';
export { type Position, type PositionsSnapshot, readPositions, snapshotPositions } from './control/positions';
export { type Format, NEWEST_FORMAT } from './formats';
export { inputProgress } from './input-progress';
export { openTask } from './open-task';
export { expectInstance, expectTables, expectVersion, START_OVER } from './refusals';
export * from './relations';
export { FRAME_HEADER_BYTES, type FrameDecoder, isFramed } from './route/frames';
export { Milestones } from './route/milestones';
export { Validator } from './route/validator';
export { encodeMessage, type InputOffset, type Message, partitionOfVisitor } from './shuffle';
export type {
  Database,
  ReplacedRange,
  SinkBatch,
  SinkDatabase,
  SinkPosition,
  TableChanges,
  WrittenProgress,
} from './sink/database';
export { rowWritesOf } from './sink/database';
export { MemoryDatabase } from './sink/memory-database';
export { expiryOf } from './sink/retention';
export * from './status';
export * from './task';
export * from './worker-report';
export type { WriteRules } from './write-rules';
