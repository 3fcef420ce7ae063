// An aggregate task's part in a rebuild. It keeps the cargo's pieces in its store as they come. At the next revision it
// puts them in the place of the operator's state, or drops them if that revision brings no swap. No event comes between.
//
// That takes many commits, and none moves the task past the revision. After a crash it is all done again, to the same
// effect: every entry is set from the cargo, and the sinks pass over a swap that they have made.
import { ByteReader } from '@windrow/bytes';
import type { CommitTerms, KeyedState, RebuildScope, RowSwap } from '@windrow/plan';
import { restOf, type TaskState } from '@windrow/state';
import type { RowChange } from '@windrow/topics';
import type { Aggregator } from './aggregator';
import { CARGO_MAP, type CargoEntry, FORGOTTEN, isOfForgotten, unpackCargo } from './cargo';

const MAX_ROWS_PER_COMMIT = 5000;

interface Task {
  readonly aggregator: Aggregator;
  readonly state: TaskState<unknown>;
  /** Commits without firing a timer, which would find some of a visitor's entries replaced and others not. */
  save(terms: CommitTerms): Promise<void>;
}

/** The task must have no uncommitted change, and must open its state anew afterwards. */
export async function leaveCut(task: Task, swap: RowSwap | undefined): Promise<void> {
  const { aggregator, state } = task;
  if (aggregator.plan.rebuild?.cutRevision !== aggregator.revision) return;
  const keys: Buffer[] = [];
  for await (const [key] of state.entriesOf(CARGO_MAP)) keys.push(key);
  // With a swap but no cargo, the task has been here before, and has crashed since.
  if (keys.length === 0) return;
  if (swap !== undefined) {
    // The sinks swap first, since the rows that are emitted below mend what the swap leaves.
    aggregator.emit({ op: 'rebuild', table: swap.operator, swap });
    if (swap.scope.untilMs === undefined) await replaceState(task, swap);
  }
  for (const key of keys) state.overwrite(CARGO_MAP, key, undefined);
  await commit(task);
}

async function replaceState(task: Task, { operator, scope }: RowSwap): Promise<void> {
  const cargo = unpackCargo(piecesOf(task.state));
  let { value: next } = await cargo.next();
  const take = async (): Promise<CargoEntry> => {
    const taken = next as CargoEntry;
    ({ value: next } = await cargo.next());
    return taken;
  };
  const forgotten = new Set<string>();
  while (next?.map === FORGOTTEN) forgotten.add((await take()).key.toString('hex'));

  for (const keyed of task.aggregator.tables.find(({ name }) => name === operator)?.table.states ?? []) {
    const { name } = keyed.map;
    const takeNewBefore = async (key?: Buffer): Promise<void> => {
      while (next?.map === name && (key === undefined || next.key.compare(key) < 0)) {
        const entry = await take();
        await replace(task, keyed, scope, entry.key, undefined, entry.value);
      }
    };
    for await (const [key, live] of keyed.map.stored()) {
      await takeNewBefore(key);
      const rebuilt = next?.map === name && next.key.equals(key) ? (await take()).value : undefined;
      if (!isOfForgotten(forgotten, keyed, key)) await replace(task, keyed, scope, key, restOf(live), rebuilt);
    }
    await takeNewBefore();
  }
}

async function replace(
  task: Task,
  keyed: KeyedState,
  scope: RebuildScope,
  key: Buffer,
  live: Buffer | undefined,
  rebuilt: Buffer | undefined,
): Promise<void> {
  const { aggregator, state } = task;
  const emit = (record: Buffer): void => aggregator.emit(JSON.parse(String(record)) as RowChange);
  const value = keyed.reconcile ? keyed.reconcile({ key: new ByteReader(key), live, rebuilt, scope, emit }) : rebuilt;
  if (value !== live && !(value && live?.equals(value))) state.overwrite(keyed.map.name, key, value, 'with-timer');
  if (state.isFull || aggregator.pendingRejects >= MAX_ROWS_PER_COMMIT) await commit(task);
}

function commit({ aggregator, save }: Task): Promise<void> {
  return save({ emission: 'all', watermarkMs: aggregator.watermark.timeMs });
}

async function* piecesOf(state: TaskState<unknown>): AsyncIterable<Buffer> {
  for await (const [, piece] of state.entriesOf(CARGO_MAP)) yield restOf(piece);
}
