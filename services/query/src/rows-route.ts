import { Problem, type Route, route } from '@windrow/http';
import { selectRows } from '@windrow/postgres';
import * as z from 'zod';
import { cellAnswer, whereEcho } from './answers';
import { parseOrderBy } from './column-parameters';
import { EXPORT_TYPES, exportRows } from './export-rows';
import { rangeParameters } from './parameters';
import type { PipelineView } from './pipeline-view';
import { cursorAfter, parseRowCursor } from './row-cursor';
import { questionOf } from './served-tables';

const PAGE_ROWS = 1000;
const MAX_PAGE_ROWS = 10_000;

const contract = {
  path: '/v1/tables/{table}/rows',
  summary: "A page of a table's rows, or all of them as a file",
  audience: 'any key',
  params: { table: z.string() },
  query: {
    ...rangeParameters,
    orderBy: z.string().optional().describe('The column to rank the rows by. Without it, they are in key order'),
    order: z.enum(['asc', 'desc']).optional().describe('By default `desc` with `orderBy`, and `asc` without'),
    limit: z.coerce.number().int().min(1).optional().describe(`Of a page: ${PAGE_ROWS}, or up to ${MAX_PAGE_ROWS}`),
    cursor: z.string().optional().describe('The `next` of the page before'),
    format: z.enum(['json', 'csv', 'ndjson']).default('json'),
  },
  response: z.object({
    rows: z.array(z.record(z.string(), cellAnswer)),
    next: z.string().nullable(),
    where: whereEcho,
  }),
  mediaTypes: ['application/json', ...Object.values(EXPORT_TYPES)],
} as const;

export function rowsRoute(view: PipelineView): Route {
  return route(contract, async ({ caller, params, query, signal }) => {
    const { plan } = await view.definition();
    const { relation, selection, echo } = questionOf(caller, plan, params.table, query);
    const orderBy = query.orderBy === undefined ? undefined : parseOrderBy(query.orderBy, relation.shown);
    const ranking = { orderBy, order: query.order ?? (orderBy ? 'desc' : 'asc') };
    const after = query.cursor === undefined ? undefined : parseRowCursor(query.cursor, relation, ranking);
    const wanted = { ...selection, ...ranking, after, limit: query.limit };
    if (query.format !== 'json') return exportRows(view, plan.name, relation, wanted, query.format, signal);

    const { limit = PAGE_ROWS } = wanted;
    if (limit > MAX_PAGE_ROWS) {
      throw new Problem(
        400,
        `limit: a page has up to ${MAX_PAGE_ROWS} rows. With format=csv or ndjson, all come at once.`,
      );
    }
    const rows = await view.read(
      (sql) => selectRows(sql, plan.name, relation, { ...wanted, limit: limit + 1 }),
      signal,
    );
    const next = rows.length > limit ? cursorAfter(rows[limit - 1], relation, ranking) : null;
    return { rows: rows.slice(0, limit), next, ...echo };
  });
}
