import type { RowShape } from '@windrow/aggregates';
import type { RelationColumn } from '@windrow/plan';

/** The columns of a table that hold a shape's cells. In place of a sketch it has the number, which is written with it. */
export function cellColumnsOf({ columns }: RowShape): RelationColumn[] {
  return columns.flatMap(({ spec, kind, type, cells }): RelationColumn[] => {
    if (kind.sketch) return [{ name: spec.name, type, isTotal: kind.derived?.isCount }];
    return cells
      .filter(({ isPrivate }) => !isPrivate)
      .map(({ name, type, isSum, empty }) => ({ name, type, isSum, isTotal: empty === 0 }));
  });
}
