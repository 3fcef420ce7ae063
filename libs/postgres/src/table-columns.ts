import { type CellSpec, RowShape } from '@windrow/aggregates';
import { keyColumnsOf } from '@windrow/engine';
import type { FieldType } from '@windrow/events';
import type { TablePlan } from '@windrow/pipeline';

export const SQL_TYPES: Record<FieldType, string> = {
  text: 'text',
  integer: 'bigint',
  decimal: 'numeric',
  boolean: 'boolean',
  map: 'jsonb',
};

export interface StoredColumn {
  readonly name: string;
  readonly sqlType: string;
}

/** The primary key, in its order. */
export function keyColumns(table: TablePlan): StoredColumn[] {
  return keyColumnsOf(table).map((name) => {
    const field = table.groupBy.find((it) => it.name === name);
    return { name, sqlType: field ? SQL_TYPES[field.type] : 'timestamptz' };
  });
}

/** The columns that the sink writes beside the key. A sum is `numeric`, so that no event can make it overflow. */
export function cellColumns(table: TablePlan): (StoredColumn & CellSpec)[] {
  return new RowShape(table).cells.map((cell) => ({
    ...cell,
    sqlType: cell.column.kind === 'sum' || cell.suffix === 'sum' ? 'numeric' : SQL_TYPES[cell.type],
  }));
}

/** Byte order: the same in every database and in the engine, and the fastest to compare. */
export function inByteOrder(expression: string, { sqlType }: StoredColumn): string {
  return sqlType === 'text' ? `${expression} collate "C"` : expression;
}
