import type { RowShape } from '@windrow/aggregates';
import type { RelationColumn } from '@windrow/plan';

/** The columns of Postgres that hold a shape's cells. */
export function cellColumnsOf({ cells }: RowShape): RelationColumn[] {
  return cells
    .filter(({ isPrivate }) => !isPrivate)
    .map(({ name, type, isSum, empty }) => ({ name, type, isSum, isTotal: empty === 0 }));
}
