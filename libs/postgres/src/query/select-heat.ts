import type { Query } from '../connection/postgres';
import { quoted } from '../names';
import { type Bind, parameters, type Selection, selectionSql } from './selection';

export interface HeatGrid {
  readonly page: string;
  readonly x: string;
  readonly y: string;
  readonly clicks: string;
  /** The width of the page as its visitor saw it, if the table is grouped by that. */
  readonly pageWidth?: string;
  readonly cell: { readonly width: number; readonly height: number };
}

export interface HeatCell {
  readonly x: number;
  readonly y: number;
  readonly clicks: number;
}

export function selectHeatPages(
  query: Query,
  selection: Selection,
  grid: HeatGrid,
  limit: number,
): Promise<{ page: string; clicks: number }[]> {
  const { values, bind } = parameters();
  return query(
    `select ${quoted(grid.page)} as page, sum(${quoted(grid.clicks)})::float8 as clicks ${selectionSql(selection, bind)}
     group by 1 having sum(${quoted(grid.clicks)}) > 0 order by 2 desc, 1 limit ${bind(limit)}`,
    values,
  );
}

export async function selectUsualWidth(
  query: Query,
  selection: Selection,
  grid: HeatGrid,
  page: string,
): Promise<number | undefined> {
  if (grid.pageWidth === undefined) return undefined;
  const { values, bind } = parameters();
  const rows = await query<{ width: number }>(
    `select ${quoted(grid.pageWidth)}::float8 as width ${pageRowsSql(selection, grid, page, bind)}
     group by 1 order by sum(${quoted(grid.clicks)}) desc, 1 limit 1`,
    values,
  );
  return rows.at(0)?.width;
}

/**
 * A page's hottest cells, and the clicks of all its cells. Most pages centre their content, so a click that was made at
 * another width than `width` moves by half the difference, to the nearest cell.
 */
export async function selectHeatCells(
  query: Query,
  selection: Selection,
  grid: HeatGrid,
  { page, width, limit }: { readonly page: string; readonly width?: number; readonly limit: number },
): Promise<{ cells: HeatCell[]; clicks: number }> {
  const { values, bind } = parameters();
  let x = quoted(grid.x);
  if (width !== undefined && grid.pageWidth !== undefined) {
    const cellWidth = `${bind(grid.cell.width)}::numeric`;
    x += ` + round((${bind(width)}::numeric - ${quoted(grid.pageWidth)}) / 2 / ${cellWidth}) * ${cellWidth}`;
  }
  const clicks = `sum(${quoted(grid.clicks)})`;
  const rows = await query<HeatCell & { total: number }>(
    `select (${x})::float8 as x, ${quoted(grid.y)}::float8 as y, ${clicks}::float8 as clicks,
            (sum(${clicks}) over ())::float8 as total
     ${pageRowsSql(selection, grid, page, bind)}
     group by ${x}, ${quoted(grid.y)} having ${clicks} > 0 order by 3 desc, 2, 1 limit ${bind(limit)}`,
    values,
  );
  return { cells: rows.map(({ x, y, clicks }) => ({ x, y, clicks })), clicks: rows.at(0)?.total ?? 0 };
}

function pageRowsSql(selection: Selection, grid: HeatGrid, page: string, bind: Bind): string {
  return `${selectionSql(selection, bind)} and ${quoted(grid.page)} = ${bind(page)}`;
}
