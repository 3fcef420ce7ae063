// What a forget or a drain has an aggregate task do. Either may touch more entries than the cache holds, and so commits
// along the way.
import type { Emission } from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import type { Aggregator } from './aggregator';
import { eraseVisitors } from './erase-visitors';

type Commit = (emission: Emission) => Promise<void>;

/** The sink erases a visitor's rows when it reads the `forget` record, which follows their last change. */
export async function forgetVisitors(aggregator: Aggregator, state: TaskState<unknown>, commit: Commit): Promise<void> {
  const due = aggregator.requests.dueForgets;
  await commit('as-due');
  const visitors = due.map(({ visitor }) => visitor);
  await eraseVisitors(visitors, aggregator.states, state, () => commit('as-due'));
  for (const { request, visitor } of due) aggregator.emit({ op: 'forget', request, visitor });
  aggregator.requests.completeForgets(due);
  await commit('as-due');
  state.evictAll();
}

/** Suppressed rows may have been evicted long ago, so this scans the store for them. */
export async function emitSuppressedRows(
  aggregator: Aggregator,
  state: TaskState<unknown>,
  commit: Commit,
): Promise<void> {
  await commit('all');
  for (const map of aggregator.tables.flatMap(({ table }) => table.suppressible ?? [])) {
    for await (const [key, value] of map.stored()) {
      if (value.byte() === 1) map.touch(map.slotOf(key));
      if (state.isFull) await commit('all');
    }
  }
  aggregator.requests.hasSuppressedRows = false;
}
