import type { CellSpec } from '@windrow/aggregates';
import type { Relation, RelationColumn, TableChanges } from '@windrow/engine';
import type { Reject } from '@windrow/topics';
import { quoted, quotedNames, relation } from './names';
import type { Query } from './postgres';
import { inByteOrder } from './sql-types';
import { unnest } from './unnest';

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
  const { keys, values, increments } = table;
  const target = relation(schema, table.name);
  if (changes.deletes.length > 0) {
    const [batch, arrays] = unnest(keys, changes.deletes);
    await query(`delete from ${target} where (${quotedNames(keys)}) in (select * from ${batch})`, arrays);
  }
  if (changes.upserts.length > 0) {
    const columns = [...keys, ...values];
    const [batch, arrays] = unnest(columns, changes.upserts);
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
  if (rejects.length === 0) return;
  const target = `${relation(schema, 'rejects')} (${quotedNames(REJECT_COLUMNS)})`;
  const [batch, arrays] = unnest(REJECT_COLUMNS, rejects);
  await query(`insert into ${target} select * from ${batch}`, arrays);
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
