import { type Route, route } from '@windrow/http';
import { operatorsOf } from '@windrow/operators';
import type { Operator } from '@windrow/plan';
import * as z from 'zod';
import { timeAnswer } from './answers';
import { heatGridOf } from './heat-grid';
import type { PipelineView } from './pipeline-view';
import { tablesFor } from './served-tables';

const table = z.object({
  name: z.string(),
  window: z.string().nullable().describe('Null for the tables of campaigns'),
  windowMs: z
    .int()
    .nullable()
    .describe("A window's length. Null if the table has sessions, sliding windows or no windows"),
  everyMs: z.int().nullable().describe('How often a window begins, or null likewise'),
  write: z.enum(['updates', 'final']),
  groupBy: z.array(z.string()),
  timeColumn: z.string().describe('What `from` and `to` bound'),
  columns: z.array(z.object({ name: z.string(), type: z.string(), aggregate: z.string().optional() })),
  completeUntil: timeAnswer.nullable(),
  heatmap: z.boolean().describe('Whether it can be asked for one'),
});

export function tablesRoute(view: PipelineView): Route {
  const response = z.object({ pipeline: z.string(), tables: z.array(table) });
  const summary = 'The tables that the key may read';
  return route({ path: '/v1/tables', summary, audience: 'any key', response }, async ({ caller }) => {
    const definition = await view.definition();
    const { plan } = definition;
    const status = await view.status(definition);
    const tables = tablesFor(caller, plan).map((relation) => {
      const { name, windowed } = relation;
      const operator = operatorsOf(plan).find(({ relations }) => relations.includes(relation)) as Operator;
      return {
        name,
        window: windowed?.windowing.description ?? null,
        windowMs: windowed?.windowing.grid?.sizeMs ?? null,
        everyMs: windowed?.windowing.grid?.everyMs ?? null,
        write: windowed?.write ?? 'updates',
        groupBy: relation.keys.filter(({ type }) => type !== 'time').map(({ name }) => name),
        timeColumn: relation.timeColumn,
        columns: relation.shown.map(({ name, type }) => {
          return { name, type, aggregate: windowed?.shape.columns.find(({ spec }) => spec.name === name)?.spec.kind };
        }),
        completeUntil: status.tables[operator.name].completeUntil,
        heatmap: heatGridOf(plan, windowed) !== undefined,
      };
    });
    return { pipeline: plan.name, tables };
  });
}
