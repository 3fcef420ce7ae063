import { AGGREGATES, BUILT_IN_KINDS, type BuiltInKind } from '@windrow/aggregates';
import { exactlyOneOf, expecting, oneOf, PREDICATE, TEXT } from '@windrow/plan';
import * as z from 'zod';

const COUNTS = BUILT_IN_KINDS.filter((kind) => AGGREGATES[kind].takes.length === 0);
const MEASURES = BUILT_IN_KINDS.filter((kind) => !COUNTS.includes(kind));
const A_FRACTION = expecting('a number from 0 to 1, such as 0.95 for the 95th percentile');

export const COLUMN_CHOICES = ['count', ...MEASURES] as const;

export const COLUMN = z
  .strictObject({
    count: oneOf(...COUNTS)
      .optional()
      .describe(COUNTS.map((kind) => `${kind}: ${AGGREGATES[kind].description}`).join(' ')),
    ...(Object.fromEntries(
      MEASURES.map((kind) => [kind, TEXT.optional().describe(AGGREGATES[kind].description)]),
    ) as Record<BuiltInKind, z.ZodOptional<typeof TEXT>>),
    at: z
      .number(A_FRACTION)
      .min(0, A_FRACTION)
      .max(1, A_FRACTION)
      .optional()
      .describe('Which percentile, as a fraction: 0.95 is the 95th.'),
    where: PREDICATE.optional().describe('The column ignores events that fail this.'),
  })
  .meta(exactlyOneOf(COLUMN_CHOICES));
