import type { TablePlan, TypedName } from '@windrow/pipeline';

/** The columns that tell a table's rows apart, in the order that rows are sorted by. */
export function keyColumnsOf(table: TablePlan): string[] {
  return ['window_start', ...table.groupBy.map(({ name }) => name), 'window_end'];
}

/** The columns that users see, in the order that they see them. */
export function publicColumnsOf(table: TablePlan): string[] {
  return ['window_start', 'window_end', ...valueColumnsOf(table).map(({ name }) => name)];
}

/** The public columns but for the window's bounds, with the types that they are shown as. */
export function valueColumnsOf({ groupBy, columns }: TablePlan): TypedName[] {
  const shown = columns.map(({ name, kind, field }) => ({
    name,
    type: kind === 'mean' ? 'decimal' : (field?.type ?? 'integer'),
  }));
  return [...groupBy, ...shown] as TypedName[];
}
