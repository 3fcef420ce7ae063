import { type Route, route } from '@windrow/http';
import { operatorsOf } from '@windrow/operators';
import type { Operator } from '@windrow/plan';
import * as z from 'zod';
import { timeAnswer } from './answers';
import { heatGridOf } from './heat-grid';
import type { PipelineView } from './pipeline-view';
import { tablesFor } from './served-tables';

const column = z.object({
  name: z.string(),
  type: z.string(),
  aggregate: z.string().optional(),
  rollsUp: z.string().optional().describe('`always`, `if-no-event-repeats`, `if-no-visitor-repeats` or `never`'),
});

const table = z.object({
  name: z.string(),
  window: z.string().nullable().describe('Null for the tables of campaigns'),
  windowMs: z
    .int()
    .nullable()
    .describe("A window's length. Null if the table has sessions, sliding windows or no windows"),
  everyMs: z.int().nullable().describe('How often a window begins, or null likewise'),
  timeZone: z.string().nullable().describe("The zone whose clocks the windows follow. Null if they follow UTC's"),
  calendar: z.enum(['week', 'month', 'quarter']).nullable().describe('The period of the calendar that a window is'),
  overlaps: z.boolean().describe('Whether an event may be in several windows'),
  write: z.enum(['updates', 'final']),
  groupBy: z.array(z.string()),
  visitorKey: z.string().nullable().describe('The one of `groupBy` that holds the visitor'),
  timeColumn: z.string().describe('What `from` and `to` bound'),
  columns: z.array(column),
  completeUntil: timeAnswer.nullable(),
  heatmap: z.boolean().describe('Whether it can be asked for one'),
  funnel: z.boolean().describe('Whether its columns are the steps of a funnel, in order'),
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
      const grid = windowed?.windowing.grid;
      return {
        name,
        window: windowed?.windowing.description ?? null,
        windowMs: grid?.sizeMs ?? null,
        everyMs: grid?.everyMs ?? null,
        timeZone: grid?.timeZone ?? null,
        calendar: grid?.calendar ?? null,
        overlaps: windowed?.windowing.overlaps ?? false,
        write: windowed?.write ?? 'updates',
        groupBy: relation.keys.filter(({ type }) => type !== 'time').map(({ name }) => name),
        visitorKey: relation.visitorKey ?? null,
        timeColumn: relation.timeColumn,
        columns: relation.shown.map(({ name, type }) => {
          const shaped = windowed?.shape.columns.find(({ spec }) => spec.name === name);
          return { name, type, aggregate: shaped?.spec.kind, rollsUp: shaped?.kind.rollsUp };
        }),
        completeUntil: status.tables[operator.name].completeUntil,
        heatmap: heatGridOf(plan, windowed) !== undefined,
        funnel: windowed?.isFunnel ?? false,
      };
    });
    return { pipeline: plan.name, tables };
  });
}
