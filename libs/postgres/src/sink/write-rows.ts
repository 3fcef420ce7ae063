import type { JsonRow } from '@windrow/aggregates';
import type { Relation, RelationColumn, TableChanges } from '@windrow/plan';
import type { Reject } from '@windrow/topics';
import type { Query } from '../connection/postgres';
import { quoted, quotedNames, relation } from '../names';
import { inByteOrder, storableText } from '../sql-types';
import { inPortions, unnest } from './unnest';
import { updateListSql } from './update-list';
import { writeSketchedRows } from './write-sketched-rows';

const REJECT_COLUMNS: readonly RelationColumn[] = [
  { name: 'reason', type: 'text' },
  { name: 'detail', type: 'text' },
  { name: 'table_name', type: 'text' },
  { name: 'source_topic', type: 'text' },
  { name: 'source_partition', type: 'integer' },
  { name: 'source_offset', type: 'integer' },
  { name: 'rejected_at', type: 'time' },
];

export async function writeRows(query: Query, schema: string, table: Relation, changes: TableChanges): Promise<void> {
  const { keys, values, sketches, eventsColumn } = table;
  const target = relation(schema, table.name);
  if (sketches) await deleteRows(query, relation(schema, sketches.name), sketches, changes.deletes);
  await deleteRows(query, target, table, changes.deletes);
  if (sketches) return writeSketchedRows(query, schema, table, sketches, changes.upserts);
  const columns = [...keys, ...values];
  for (const rows of inPortions(columns, changes.upserts)) {
    const [batch, arrays] = unnest(columns, rows);
    // Sorted, so that sinks which share rows lock them in one order and cannot deadlock.
    const sql = `
      insert into ${target} as stored (${quotedNames(columns)})
      select * from ${batch}
      order by ${keys.map((key) => inByteOrder(quoted(key.name), key)).join(', ')}
      on conflict (${quotedNames(keys)}) do update set ${updateListSql(schema, table)}`;
    await query(sql, arrays);
  }
  if (eventsColumn === undefined) return;
  // The upsert has locked these rows, so no other sink can add to one between its falling to zero and its going.
  const lowered = changes.upserts.filter((row) => Number(row[eventsColumn]) <= 0);
  await deleteRows(query, target, table, lowered, `${quoted(eventsColumn)} = 0`);
}

async function deleteRows(
  query: Query,
  target: string,
  { keys, timeColumn }: Relation,
  named: readonly JsonRow[],
  condition = 'true',
): Promise<void> {
  for (const rows of inPortions(keys, named)) {
    const [batch, arrays] = unnest(keys, rows);
    // The bounds keep Postgres from reading, or locking, the partitions of other times.
    const times = rows.map((row) => row[timeColumn] as string).sort();
    await query(
      `delete from ${target} where (${quotedNames(keys)}) in (select * from ${batch}) and ${condition}
       and ${quoted(timeColumn)} between $${arrays.length + 1} and $${arrays.length + 2}`,
      [...arrays, times[0], times.at(-1)],
    );
  }
}

export async function writeRejects(query: Query, schema: string, rejects: readonly Reject[]): Promise<void> {
  const target = `${relation(schema, 'rejects')} (${quotedNames(REJECT_COLUMNS)})`;
  const storable = rejects.map((reject) => ({ ...reject, detail: storableText(reject.detail) }));
  for (const rows of inPortions(REJECT_COLUMNS, storable)) {
    const [batch, arrays] = unnest(REJECT_COLUMNS, rows);
    await query(`insert into ${target} select * from ${batch}`, arrays);
  }
}
