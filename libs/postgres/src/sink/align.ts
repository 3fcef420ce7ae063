import { type Definition, alignPartitions, type SinkPartition } from '@windrow/plan';
import type { Postgres, Query } from '../connection/postgres';
import { BEGIN, lockOf, TAKE_LOCK } from '../locks';
import { relation } from '../names';

/** The last sink to reach a change of `partitions` rewrites `_partitions` to the new count, for all of them at once. */
export async function align(
  postgres: Postgres,
  schema: string,
  definition: Definition,
  partition: number,
): Promise<boolean> {
  const partitions = relation(schema, '_partitions');
  const look = async (query: Query, locking = ''): Promise<ReturnType<typeof alignPartitions>> => {
    const rows = await query<{ standing: SinkPartition }>(
      `select json_build_object(
         'position', json_build_object('nextOffset', next_offset, 'sequence', sequence, 'revision', revision),
         'progress', progress, 'rowWrites', row_writes) as standing
       from ${partitions} order by partition ${locking}`,
    );
    return alignPartitions(
      rows.map(({ standing }) => standing),
      definition,
    );
  };
  // Sinks that wait must not lock the rows of those that they wait for.
  const seen = await look(postgres.query);
  if (typeof seen === 'string') return seen === 'aligned';

  return postgres.transaction(BEGIN, async (query) => {
    // The lock marks this session, so that `takeOver` can find it.
    await query(TAKE_LOCK, lockOf(schema, partition));
    const after = await look(query, 'for update');
    if (typeof after === 'string') return after === 'aligned';
    await query(`delete from ${partitions} where partition >= $1`, [after.length]);
    await query(
      `insert into ${partitions} (partition, next_offset, sequence, revision, progress, row_writes)
       select place - 1, (standing #>> '{position,nextOffset}')::bigint, (standing #>> '{position,sequence}')::bigint,
              (standing #>> '{position,revision}')::integer, standing -> 'progress', (standing ->> 'rowWrites')::bigint
       from jsonb_array_elements($1) with ordinality as dealt (standing, place)
       on conflict (partition) do update set progress = excluded.progress, row_writes = excluded.row_writes`,
      [JSON.stringify(after)],
    );
    return true;
  });
}
