export type { Database, Definition } from '@windrow/plan';
export { cargoEntries, type CargoEntry, packCargo } from './aggregate/cargo';
export type { Checkpoint } from './aggregate/commit-writes';
export { CommitPace } from './commit-pace';
export {
  definitionHome,
  definitionWrite,
  readDefinition,
  type Repartitioning,
  type StoredDefinition,
} from './control/definition';
export { type Position, readPositions, snapshotPositions } from './control/positions';
export { expectVersion } from './fatal-errors';
export { type Format, NEWEST_FORMAT } from './formats';
export { inputEndOf } from './input-ends';
export { inputProgress } from './input-progress';
export { openTask } from './open-task';
export { dealCheckpoints } from './repartition/deal-checkpoints';
export { dealersOf } from './repartition/deal-entries';
export { Milestones } from './route/milestones';
export { Validator } from './route/validator';
export { encodeMessage, type InputOffset, type Message, partitionOfVisitor } from './shuffle';
export { MergedRows } from './sink/merged-rows';
export * from './status';
export * from './storage';
export * from './task';
export { changelogName, changelogOf, topicsOf } from './topics-of';
