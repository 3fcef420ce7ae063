import { relationsOf } from '@windrow/operators';
import { alignmentOf, type Definition, rowWritesOf, type SinkBatch } from '@windrow/plan';
import { hasState } from '../connection/failures';
import type { Postgres, Query } from '../connection/postgres';
import { BEGIN, lockOf, OUT_OF_LOCKS, TAKE_LOCK } from '../locks';
import { relation } from '../names';
import { addBacklog, createBacklog, writeBacklog } from './backlog';
import { finishErasing } from './forget-visitors';
import { writeHourlyRollUp } from './hourly-roll-ups';
import { isUnfit, writeFittingRows } from './unfit-rows';
import { writeRejects, writeRows } from './write-rows';

/** Writes a batch, and moves its partition's offset in the same transaction. Resolves with false if that had moved. */
export async function writeBatch(
  postgres: Postgres,
  schema: string,
  definition: Definition,
  batch: SinkBatch,
): Promise<boolean> {
  // Shared rows are written last, because their locks block the other sinks until the commit.
  const changed = relationsOf(definition.plan)
    .sort((a, b) => Number(!b.increments) - Number(!a.increments))
    .flatMap((table) => {
      const changes = batch.tables.get(table.name);
      return changes === undefined ? [] : [{ table, changes }];
    });
  const commit = (progress: SinkBatch['progress'], write: (query: Query) => Promise<void>): Promise<boolean> =>
    postgres.transaction(BEGIN, async (query) => {
      if (!(await advance(query, schema, definition, { ...batch, progress }))) return false;
      await finishErasing(query, schema, batch);
      await writeRejects(query, schema, batch.rejects);
      await write(query);
      return true;
    });
  const source = { partition: batch.partition, offset: batch.from.nextOffset };
  const writeWhole = (isWary: boolean): Promise<boolean> =>
    commit(batch.progress, async (query) => {
      for (const { table, changes } of changed) {
        if (isWary) await writeFittingRows(query, schema, table, changes, source);
        else await writeRows(query, schema, table, changes);
        await writeHourlyRollUp(query, schema, table, changes);
      }
    });

  try {
    return await writeWhole(false).catch((error: unknown) => {
      if (!isUnfit(error)) throw error;
      return writeWhole(true);
    });
  } catch (error) {
    if (!hasState(error, OUT_OF_LOCKS)) throw error;
  }
  await createBacklog(postgres.query, schema);
  if (!(await commit(undefined, (query) => addBacklog(query, schema, batch, changed)))) return false;
  await writeBacklog(postgres, schema, batch.partition);
  return true;
}

/** Moves the offset by compare-and-set. It fails if another sink wrote this batch, or the database was replaced. */
async function advance(query: Query, schema: string, definition: Definition, batch: SinkBatch): Promise<boolean> {
  const { partition, from, to, progress } = batch;
  // The lock marks this session, so that `takeOver` can find it, and keeps out a slice of an erasure.
  await query(TAKE_LOCK, lockOf(schema, partition));
  const advanced = await query(
    `update ${relation(schema, '_partitions')}
     set next_offset = $3, sequence = $4, revision = $7, progress = coalesce($5, progress),
         row_writes = row_writes + $8, written_at = now()
     where partition = $1 and next_offset = $2 and coalesce((progress ->> 'revision')::integer, 0) >= $9
       and (select definition ->> 'instance' from ${relation(schema, '_definitions')} where revision = $7) = $6
     returning partition`,
    [
      partition,
      from.nextOffset,
      to.nextOffset,
      to.sequence,
      JSON.stringify(progress),
      definition.instance,
      to.revision,
      rowWritesOf(batch),
      alignmentOf(definition),
    ],
  );
  return advanced.length > 0;
}
