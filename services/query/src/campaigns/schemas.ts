import { STANDINGS } from '@windrow/statistics';
import * as z from 'zod';
import { timeAnswer, whereEcho } from '../answers';

const decimal = z.string().describe('An exact decimal');
const mean = z.number().nullable().describe('Null if there are no visitors');

const counts = z.object({
  variation: z.string(),
  visitors: z.int(),
  conversions: z.int().describe('Visitors who converted'),
  revenue: decimal,
  revenueSquares: decimal.describe("The sum of the square of each visitor's revenue"),
});

const comparison = z.object({
  mean,
  lift: z.number().nullable().describe("Against the control, on the report's scale"),
  interval: z.tuple([z.number(), z.number()]).nullable().describe('At 95%, for a fixed horizon'),
  pValue: z.number().nullable().describe('Two-sided, for a fixed horizon, and not corrected'),
  chanceToWin: z.number().nullable().describe('That this variation is better than the control'),
  reason: z.string().optional().describe('Why the figures are null'),
});

const variation = counts.extend({ rate: comparison, revenuePerVisitor: comparison });

export const reportSchema = z.object({
  goal: z.string().nullable().describe('Null if nobody has converted yet'),
  goals: z.array(z.string()).describe("The campaign's goals"),
  control: z.string(),
  metric: z.string(),
  scale: z.string(),
  where: whereEcho,
  winner: z.string().nullable().describe("By the sequential test, with Holm's correction"),
  reason: z.string().nullable().describe('Why there is no winner'),
  minConversions: z.int(),
  excludedVisitors: z.int().describe('Who saw more than one variation'),
  leftOut: z
    .object({ variations: z.array(z.string()), visitors: z.int() })
    .optional()
    .describe('What the parameter `variations` left out of every other figure but excludedVisitors'),
  cap: z
    .object({
      percentile: z.number(),
      amount: decimal.nullable().describe('Null if nobody has revenue'),
      visitors: z.int().describe('Whose revenue was above it'),
    })
    .optional(),
  unmatched: z
    .object({
      conversions: z.int().describe("Events of the report's goal, or of all goals if it has none"),
      from: timeAnswer,
      to: timeAnswer,
      goals: z.array(z.object({ goal: z.string(), conversions: z.int() })).describe('The 100 with most'),
    })
    .nullable()
    .describe(
      'Conversions that counted in no campaign. Null if they were not counted then, or the role may not read them',
    ),
  sampleRatio: z.object({ pValue: z.number().nullable(), mismatch: z.boolean(), reason: z.string().optional() }),
  variations: z.array(
    variation.extend({
      standing: z.enum(STANDINGS).nullable().describe('By the test that names the winner. Null for the control'),
    }),
  ),
  breakdown: z
    .array(
      z.object({
        value: z.union([z.string(), z.number(), z.boolean()]).nullable(),
        group: z.enum(['value', 'other', 'unset']).describe('The last two have a null value'),
        variations: z.array(variation),
      }),
    )
    .optional(),
  series: z
    .array(
      z.object({
        start: timeAnswer,
        variations: z.array(counts.extend({ rate: z.object({ mean }), revenuePerVisitor: z.object({ mean }) })),
      }),
    )
    .optional(),
});

export type Report = z.infer<typeof reportSchema>;

export const campaignsSchema = z.object({
  campaigns: z.array(
    z.object({
      account: z.string(),
      experiment: z.string(),
      variations: z.array(z.string()),
      goals: z.array(z.string()),
      visitors: z.int(),
      excludedVisitors: z.int(),
      firstEntryAt: timeAnswer.nullable(),
      lastEntryAt: timeAnswer.nullable(),
    }),
  ),
  next: z.string().nullable().describe('The cursor of the next page'),
  segments: z.array(z.object({ name: z.string(), type: z.string() })),
  completeUntil: timeAnswer.nullable().describe('No more events up to this time will be accepted'),
});
