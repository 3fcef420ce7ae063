export { follow } from './follow';
export { mapNameOf } from './layout';
export { LevelStore, removeStore, storedPartitions } from './level-store';
export { MemoryStore } from './memory-store';
export { restore, type RestoreProgress } from './restore';
export {
  claimStateDirectory,
  removeAbandonedStores,
  removeStateDirectory,
  type StateDirectory,
} from './state-directory';
export { type SlotValues, StateMap } from './state-map';
export { type Change, type Store, type StoreBatch, StoreCorruptError } from './store';
export { MAX_CHANGED_ENTRIES, TaskState } from './task-state';
