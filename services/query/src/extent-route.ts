import { type Route, route } from '@windrow/http';
import { selectExtent } from '@windrow/postgres';
import * as z from 'zod';
import { timeAnswer, whereEcho } from './answers';
import { rangeParameters } from './parameters';
import type { PipelineView } from './pipeline-view';
import { questionOf } from './served-tables';

const contract = {
  path: '/v1/tables/{table}/extent',
  summary: "Where in time a table's rows begin and end",
  audience: 'any key',
  params: { table: z.string() },
  query: rangeParameters,
  response: z.object({
    first: timeAnswer.nullable().describe('The least value of the time column. Null if there are no rows'),
    last: timeAnswer.nullable().describe('The greatest'),
    where: whereEcho,
  }),
} as const;

export function extentRoute(view: PipelineView): Route {
  return route(contract, async ({ caller, params, query, signal }) => {
    const { plan } = await view.definition();
    const { selection, echo } = questionOf(caller, plan, params.table, query);
    const extent = await view.read((sql) => selectExtent(sql, selection), signal);
    if (extent === undefined) return { first: null, last: null, ...echo };
    return { first: new Date(extent.firstMs).toISOString(), last: new Date(extent.lastMs).toISOString(), ...echo };
  });
}
