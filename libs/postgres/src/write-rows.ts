import type { CellSpec } from '@windrow/aggregates';
import type { Relation, RelationColumn, TableChanges } from '@windrow/engine';
import type { Reject } from '@windrow/topics';
import { quoted, quotedNames, relation } from './names';
import type { Query } from './postgres';
import { inByteOrder, storableText } from './sql-types';
import { inPortions, unnest } from './unnest';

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
  const { keys, values, increments, timeColumn } = table;
  const target = relation(schema, table.name);
  for (const rows of inPortions(keys, changes.deletes)) {
    const [batch, arrays] = unnest(keys, rows);
    // The bounds keep Postgres from reading, or locking, the partitions of other times.
    const times = rows.map((row) => row[timeColumn] as string).sort();
    await query(
      `delete from ${target} where (${quotedNames(keys)}) in (select * from ${batch})
       and ${quoted(timeColumn)} between $${arrays.length + 1} and $${arrays.length + 2}`,
      [...arrays, times[0], times.at(-1)],
    );
  }
  const columns = [...keys, ...values];
  for (const rows of inPortions(columns, changes.upserts)) {
    const [batch, arrays] = unnest(columns, rows);
    const updates = increments
      ? increments.cells.map((cell) => `${quoted(cell.name)} = ${merged(cell, increments.cells)}`)
      : values.map(({ name }) => `${quoted(name)} = excluded.${quoted(name)}`);
    // Sorted, so that sinks which share rows lock them in one order and cannot deadlock.
    const sql = `
      insert into ${target} as stored (${quotedNames(columns)})
      select * from ${batch}
      order by ${keys.map((key) => inByteOrder(quoted(key.name), key)).join(', ')}
      on conflict (${quotedNames(keys)}) do update set ${updates.join(', ')}`;
    await query(sql, arrays);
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

/** Each aggregate's `merge`, in SQL. */
function merged(cell: CellSpec, cells: readonly CellSpec[]): string {
  const [stored, added] = [`stored.${quoted(cell.name)}`, `excluded.${quoted(cell.name)}`];
  const { kind } = cell.column;
  switch (kind) {
    case 'events':
    case 'visitors':
      return `${stored} + ${added}`;
    case 'sum':
    case 'mean':
      return `trim_scale(${stored} + ${added})`;
    case 'min':
    case 'max':
      return `${kind === 'min' ? 'least' : 'greatest'}(${inByteOrder(stored, cell)}, ${added})`;
    case 'first':
    case 'last': {
      const [value, time] = cells.filter(({ column }) => column === cell.column);
      const rank = (row: string): string =>
        `(${row}.${quoted(time.name)}, ${inByteOrder(`${row}.${quoted(value.name)}`, value)})`;
      const wins = `${rank('excluded')} ${kind === 'first' ? '<' : '>'} ${rank('stored')}`;
      return `case when stored.${quoted(time.name)} is null or ${wins} then ${added} else ${stored} end`;
    }
  }
}
