import type { CellSpec, JsonRow } from '@windrow/aggregates';
import type { TableChanges } from '@windrow/engine';
import type { TablePlan } from '@windrow/pipeline';
import type { Reject } from '@windrow/topics';
import { quoted, relation } from './names';
import type { Query } from './postgres';
import { cellColumns, inByteOrder, keyColumns, type StoredColumn } from './table-columns';

const REJECT_COLUMNS: readonly StoredColumn[] = [
  { name: 'reason', sqlType: 'text' },
  { name: 'detail', sqlType: 'text' },
  { name: 'table_name', sqlType: 'text' },
  { name: 'source_topic', sqlType: 'text' },
  { name: 'source_partition', sqlType: 'integer' },
  { name: 'source_offset', sqlType: 'bigint' },
  { name: 'rejected_at', sqlType: 'timestamptz' },
];

export async function writeRows(query: Query, schema: string, table: TablePlan, changes: TableChanges): Promise<void> {
  const target = relation(schema, table.name);
  const keys = keyColumns(table);
  if (changes.deletes.length > 0) {
    const sql = `delete from ${target} where (${namesOf(keys)}) in (select * from ${unnest(keys)})`;
    await query(sql, arraysOf(keys, changes.deletes));
  }
  if (changes.upserts.length > 0) {
    const cells = cellColumns(table);
    const columns = [...keys, ...cells];
    const updates = cells.map(
      (cell) => `${quoted(cell.name)} = ${table.byVisitor ? `excluded.${quoted(cell.name)}` : merged(cell, cells)}`,
    );
    // Sorted, so that sinks which share rows lock them in one order and cannot deadlock.
    const sql = `
      insert into ${target} as stored (${namesOf(columns)})
      select * from ${unnest(columns)}
      order by ${keys.map((key) => inByteOrder(quoted(key.name), key)).join(', ')}
      on conflict (${namesOf(keys)}) do update set ${updates.join(', ')}`;
    await query(sql, arraysOf(columns, changes.upserts));
  }
}

export async function writeRejects(query: Query, schema: string, rejects: readonly Reject[]): Promise<void> {
  if (rejects.length === 0) return;
  const target = `${relation(schema, 'rejects')} (${namesOf(REJECT_COLUMNS)})`;
  await query(`insert into ${target} select * from ${unnest(REJECT_COLUMNS)}`, arraysOf(REJECT_COLUMNS, rejects));
}

/** Each aggregate's `merge`, in SQL. */
function merged(cell: CellSpec & StoredColumn, cells: readonly (CellSpec & StoredColumn)[]): string {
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

function namesOf(columns: readonly StoredColumn[]): string {
  return columns.map(({ name }) => quoted(name)).join(', ');
}

/** One array a column, so that a statement has the same few parameters however many rows it writes. */
function unnest(columns: readonly StoredColumn[]): string {
  const arrays = columns.map(({ sqlType }, index) => `$${index + 1}::${sqlType}[]`);
  return `unnest(${arrays.join(', ')}) as batch (${namesOf(columns)})`;
}

function arraysOf(columns: readonly StoredColumn[], rows: readonly JsonRow[]): unknown[][] {
  return columns.map(({ name }) => rows.map((row) => row[name]));
}
