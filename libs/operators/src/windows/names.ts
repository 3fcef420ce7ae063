import type { RowShape } from '@windrow/aggregates';
import { checkIdentifier, MAX_IDENTIFIER_BYTES, type Scope, SYSTEM_COLUMNS } from '@windrow/plan';

/** Leaves room for what `helperName` adds to a column's name. */
const MAX_COLUMN_BYTES = 55;
const WINDOW_COLUMNS = ['window_start', 'window_end'];

export function checkTableName(name: string, { reservedNames }: Scope): string | undefined {
  if (reservedNames.includes(name)) return `Windrow keeps the table name "${name}" for itself. Choose another.`;
  return checkIdentifier('table', name, MAX_IDENTIFIER_BYTES);
}

export function checkColumnName(name: string): string | undefined {
  return checkIdentifier('column', name, MAX_COLUMN_BYTES) ?? checkNotBuiltIn(name);
}

/** A field that a table groups by becomes one of its columns. */
export function checkGroupByName(name: string, { cells }: Pick<RowShape, 'cells'>): string | undefined {
  const helper = cells.find((cell) => cell.suffix !== undefined && cell.name === name);
  if (helper === undefined) return checkNotBuiltIn(name);
  return `The name "${name}" is kept for a helper of the column ${helper.column.name}. Rename one of them.`;
}

function checkNotBuiltIn(name: string): string | undefined {
  if (WINDOW_COLUMNS.includes(name)) return `Every table already has a column "${name}". Choose another name.`;
  if (SYSTEM_COLUMNS.includes(name)) return `Postgres keeps the column name "${name}" for itself. Choose another.`;
  return undefined;
}
