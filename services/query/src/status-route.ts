import { type Route, route } from '@windrow/http';
import * as z from 'zod';
import { timeAnswer } from './answers';
import type { PipelineView } from './pipeline-view';

const [count, time] = [z.int(), timeAnswer.nullable()];
const held = z.object({ bytes: count.nullable(), growthPerDay: count.nullable() });

const response = z.object({
  pipeline: z.string(),
  at: timeAnswer,
  lag: count.describe('Offsets of the input that Postgres does not account for yet'),
  lagAt: time,
  lagByStage: z.object({ route: count, aggregate: count, sink: count }),
  freshAsOf: time.describe('Postgres accounts for all that had reached Kafka by then'),
  events: z.object({ read: count, accepted: count, filtered: count, invalid: count, duplicate: count }),
  tables: z.record(z.string(), z.object({ counted: count, late: count, skipped: count, completeUntil: time })),
  writes: z.object({ made: count, saved: count }),
  storage: z.object({ measuredAt: timeAnswer, postgres: held, kafka: held, levelDb: held }).nullable(),
  warnings: z
    .array(z.object({ table: z.string().nullable(), field: z.string().nullable(), message: z.string() }))
    .describe('Tables that skip every event, and fields that are always null'),
  watermark: time,
  watermarkHeldBy: z.string().nullable(),
  inputs: z.array(
    z.object({ topic: z.string(), partition: count, lag: count, freshAsOf: time, streamTime: time, idle: z.boolean() }),
  ),
  workers: z.array(
    z.object({
      worker: z.string(),
      reportedAt: timeAnswer,
      tasks: z.array(
        z.object({ task: z.string(), state: z.string(), reason: z.string().optional().describe('Why it is waiting') }),
      ),
      standbys: z.array(
        z.object({ partition: count, lag: count.nullable(), caughtUp: z.boolean(), waitingFor: z.string().optional() }),
      ),
    }),
  ),
  unownedTasks: z.array(z.string()),
});

export function statusRoute(view: PipelineView): Route {
  const summary = 'Lag, and where every event went';
  return route({ path: '/v1/status', summary, audience: 'unlimited key', response }, async () =>
    view.status(await view.definition()),
  );
}
