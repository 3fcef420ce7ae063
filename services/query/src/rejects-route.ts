import { type Route, route } from '@windrow/http';
import { selectRejects, summarizeRejects } from '@windrow/postgres';
import * as z from 'zod';
import { timeAnswer } from './answers';
import { rangeParameters } from './parameters';
import type { PipelineView } from './pipeline-view';

const reason = z.enum(['invalid', 'late']);
const table = z.string().nullable().describe('The table that refused the event; null if it reached none');

const contract = {
  path: '/v1/rejects',
  summary: 'Refused events: summed up by kind, and the newest of them',
  // A detail may quote any account's event.
  audience: 'unlimited key',
  query: {
    from: rangeParameters.from,
    to: rangeParameters.to,
    reason: reason.optional(),
    table: z.string().optional(),
    match: z.string().optional().describe('Text that the detail contains'),
    limit: z.coerce.number().int().min(0).max(1000).default(100).describe('Of `rejects`. The summary covers them all'),
  },
  response: z.object({
    total: z.int(),
    kinds: z
      .array(
        z.object({
          reason,
          table,
          kind: z.string().describe('The detail, without the values that differ from one event to the next'),
          count: z.int(),
          firstAt: timeAnswer,
          lastAt: timeAnswer,
          example: z.string(),
        }),
      )
      .describe('The 100 commonest'),
    rejects: z
      .array(
        z.object({
          reason,
          detail: z.string(),
          table_name: table,
          source_topic: z.string(),
          source_partition: z.int(),
          source_offset: z.int(),
          rejected_at: timeAnswer,
        }),
      )
      .describe('Newest first'),
  }),
} as const;

export function rejectsRoute(view: PipelineView): Route {
  return route(contract, async ({ query: { from, to, limit, ...rest }, signal }) => {
    const { name } = (await view.definition()).plan;
    const filter = { ...rest, fromMs: from, toMs: to };
    return view.read(
      async (sql) => ({
        ...(await summarizeRejects(sql, name, filter)),
        rejects: await selectRejects(sql, name, filter, limit),
      }),
      signal,
    );
  });
}
