export { follow } from './follow';
export { ChangelogDealer, type PartitionOfEntry } from './changelog-dealer';
export { firstCheckpointRecords, lastCheckpoint } from './last-checkpoint';
export { mapNameOf } from './layout';
export { LevelStore, removeStore, storedPartitions } from './level-store';
export { MemoryStore } from './memory-store';
export { restore, type RestoreProgress } from './restore';
export { restOf, settle } from './settle';
export {
  claimStateDirectory,
  removeAbandonedStores,
  removeStateDirectory,
  type StateDirectory,
  storedBytes,
} from './state-directory';
export { type SlotValues, StateMap } from './state-map';
export { type Change, type Store, type StoreBatch, StoreCorruptError } from './store';
export { MAX_CHANGED_ENTRIES, type StoredCheckpoint, TaskState } from './task-state';
