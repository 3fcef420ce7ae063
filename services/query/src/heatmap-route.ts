import { Problem, type Route, route } from '@windrow/http';
import type { WindowedRows } from '@windrow/plan';
import {
  type Query,
  selectExtent,
  selectHeatCells,
  selectHeatPages,
  type Selection,
  selectUsualWidth,
} from '@windrow/postgres';
import * as z from 'zod';
import { whereEcho } from './answers';
import { HEAT_GRID_RULE, heatGridOf } from './heat-grid';
import { rangeParameters } from './parameters';
import type { PipelineView } from './pipeline-view';
import { questionOf } from './served-tables';

const MAX_PAGES = 100;
const MAX_CELLS = 20_000;

const contract = {
  path: '/v1/tables/{table}/heatmap',
  summary: "A page's clicks by grid cell, and the pages that have clicks",
  audience: 'any key',
  params: { table: z.string() },
  query: {
    ...rangeParameters,
    page: z.string().min(1).optional().describe('By default, the one with most clicks'),
    width: z.coerce
      .number()
      .int()
      .min(1)
      .max(100_000)
      .optional()
      .describe('The page width to centre the clicks on. By default, the one with most clicks'),
  },
  response: z.object({
    page: z.string().nullable().describe('Null if no page has clicks'),
    pageUrl: z.string().nullable().describe("Where the page can be seen, if it is on the service's --site"),
    width: z.number().nullable().describe('Null unless it was asked for, or the table is grouped by page_width'),
    cell: z.object({ width: z.number(), height: z.number() }),
    clicks: z.int().describe('On the page, in all its cells'),
    cells: z
      .array(z.object({ x: z.number(), y: z.number(), clicks: z.int() }))
      .describe(`The ${MAX_CELLS} hottest, in that order, each by its top left corner`),
    pages: z.array(z.object({ page: z.string(), clicks: z.int() })).describe(`The ${MAX_PAGES} with most clicks`),
    where: whereEcho,
  }),
} as const;

export function heatmapRoute(view: PipelineView, site: string | undefined): Route {
  return route(contract, async ({ caller, params, query, signal }) => {
    const { plan } = await view.definition();
    const { relation, selection, echo } = questionOf(caller, plan, params.table, query);
    const { windowed } = relation;
    const grid = heatGridOf(plan, windowed);
    if (windowed === undefined || grid === undefined)
      throw new Problem(400, `${params.table} makes no heatmap. ${HEAT_GRID_RULE}`);

    return view.read(async (sql) => {
      await refuseRepeatedClicks(sql, selection, windowed);
      const pages = await selectHeatPages(sql, selection, grid, MAX_PAGES);
      const page = query.page ?? pages.at(0)?.page;
      const common = { cell: grid.cell, pages, ...echo };
      if (page === undefined) return { page: null, pageUrl: null, width: null, clicks: 0, cells: [], ...common };
      const width = query.width ?? (await selectUsualWidth(sql, selection, grid, page));
      const heat = await selectHeatCells(sql, selection, grid, { page, width, limit: MAX_CELLS });
      return { page, pageUrl: urlOn(site, page), width: width ?? null, ...heat, ...common };
    }, signal);
  });
}

/** A heatmap is a series of one step, which spans the selected rows. Those from before a change may be hopping ones. */
async function refuseRepeatedClicks(sql: Query, selection: Selection, { windowing }: WindowedRows): Promise<void> {
  const untilMs = windowing.overlappedUntilMs;
  if (untilMs === undefined) return;
  const extent = await selectExtent(sql, selection);
  if (extent === undefined || !windowing.fit([extent.firstMs, extent.lastMs + 1]).repeatsEvents) return;
  throw new Problem(
    400,
    `Until ${new Date(untilMs).toISOString()}, ${selection.table.name} had windows that overlap, so this range would count ` +
      'a click more than once. Set from to that time or later.',
  );
}

/** A page is a path or a whole URL. It comes from an event, so it may point anywhere. */
function urlOn(site: string | undefined, page: string): string | null {
  if (site === undefined || !URL.canParse(page, site)) return null;
  const { href } = new URL(page, site);
  return href.startsWith(`${site}/`) ? href : null;
}
