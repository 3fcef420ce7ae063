export {
  type Database,
  expiryOf,
  rowWritesOf,
  type SinkBatch,
  type SinkDatabase,
  type SinkPosition,
  type TableChanges,
  type WrittenProgress,
} from './database';
export { alignmentOf, dealCounts, alignPartitions, type SinkPartition } from './alignment';
export {
  bareDefinition,
  type Definition,
  expectInstance,
  expectTables,
  firstPartitionsOf,
  generationOf,
  type Repartitioned,
  START_OVER,
  supersedes,
} from './definition';
export {
  type Frame,
  frameAt,
  type FrameDecoder,
  looksLikeJson,
  missingRegistry,
  SCHEMA_ID_HEADER,
  type SchemaId,
} from './frames';
export {
  type CutOver,
  ENDLESS_GRACE_MS,
  type Operator,
  type OperatorKind,
  type Selector,
  underGrace,
} from './operator';
export { CODE, type InputPlan, type Leftover, type OperatorSpecs, type Plan, type TypedName } from './plan';
export * from './rebuild';
export {
  isWindowed,
  withSketches,
  type Output,
  type Relation,
  type RelationColumn,
  type View,
  type WindowedRelation,
  type WindowedRows,
} from './relation';
export { DAY_MS, describeDuration, DURATION, formatDuration, parseDuration } from './syntax/durations';
export { checkIdentifier, checkLength, MAX_IDENTIFIER_BYTES, SYSTEM_COLUMNS } from './syntax/identifiers';
export {
  branch,
  type Branch,
  byName,
  type Outline,
  outlineDuration,
  outlinePredicate,
  whereClause,
} from './syntax/outline';
export type { Scope } from './syntax/scope';
export { Place, type Problem, Section } from './syntax/section';
export { checkTimeZone } from './syntax/time-zones';
export {
  ANY_PREDICATE,
  DURATION_MS,
  DURATION_RULE,
  exactlyOneOf,
  expecting,
  namedSections,
  nameList,
  nested,
  oneOf,
  POSITIVE_DURATION_MS,
  PREDICATE,
  referenceTo,
  SECTIONS,
  TEXT,
} from './syntax/values';
export {
  type CommitTerms,
  type Emission,
  type Flush,
  type KeyedState,
  type Reconciling,
  type Rejections,
  type Table,
  visitorOf,
  type VisitorPlace,
} from './table';
export type { StepFit, Windowing } from './timing';
export {
  type InputExtent,
  isAlive,
  type StandbyReport,
  type StorageSample,
  type TaskActivity,
  type TaskReport,
  type WorkerReport,
} from './worker-report';
