import { Problem, type Route, route } from '@windrow/http';
import { selectRows } from '@windrow/postgres';
import * as z from 'zod';
import { cellAnswer, whereEcho } from './answers';
import { cursorOf, parseCursor } from './cursor';
import { EXPORT_TYPES, exportRows } from './export-rows';
import { rangeParameters } from './parameters';
import type { PipelineView } from './pipeline-view';
import { questionOf } from './served-tables';

const PAGE_ROWS = 1000;
const MAX_PAGE_ROWS = 10_000;

const contract = {
  path: '/v1/tables/{table}/rows',
  summary: "A page of a table's rows in key order, or all of them as a file",
  audience: 'any key',
  params: { table: z.string() },
  query: {
    ...rangeParameters,
    order: z.enum(['asc', 'desc']).default('asc'),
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
    const after = query.cursor === undefined ? undefined : parseCursor(query.cursor, relation.keys.length);
    const wanted = { ...selection, order: query.order, after, limit: query.limit };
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
    const next = rows.length > limit ? cursorOf(relation.keys.map(({ name }) => rows[limit - 1][name])) : null;
    return { rows: rows.slice(0, limit), next, ...echo };
  });
}
