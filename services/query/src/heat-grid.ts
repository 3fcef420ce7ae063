import type { Plan, WindowedRows } from '@windrow/plan';
import type { HeatGrid } from '@windrow/postgres';

/** The tracker's name for it. */
const PAGE_WIDTH = 'page_width';

export const HEAT_GRID_RULE =
  'Its groupBy must end with a text field for the page and two fields with a bucket, for x and y. ' +
  'It needs a column that counts events, and windows that do not overlap.';

/** How a table makes a heatmap, if it follows the rule above. */
export function heatGridOf({ fields }: Plan, table: WindowedRows | undefined): HeatGrid | undefined {
  if (table === undefined || table.windowing.overlaps) return undefined;
  const keys = table.groupBy.flatMap(({ name }) => fields.filter((field) => field.name === name));
  const [page, x, y] = [keys.at(-3), keys.at(-2), keys.at(-1)];
  const clicks = table.shape.columns.find(({ spec }) => spec.kind === 'events')?.spec;
  if (page?.type !== 'text' || x?.bucket === undefined || y?.bucket === undefined || !clicks) return undefined;
  return {
    page: page.name,
    x: x.name,
    y: y.name,
    clicks: clicks.name,
    pageWidth: keys.slice(0, -3).find(({ name, type }) => name === PAGE_WIDTH && type === 'integer')?.name,
    cell: { width: Number(x.bucket), height: Number(y.bucket) },
  };
}
