import { AGGREGATES, BUILT_IN_KINDS, type BuiltInKind } from '@windrow/aggregates';
import { exactlyOneOf, oneOf, PREDICATE, TEXT } from '@windrow/plan';
import * as z from 'zod';

const COUNTS = BUILT_IN_KINDS.filter((kind) => AGGREGATES[kind].takes.length === 0);
const MEASURES = BUILT_IN_KINDS.filter((kind) => !COUNTS.includes(kind));

export const COLUMN_CHOICES = ['count', ...MEASURES] as const;

export const COLUMN = z
  .strictObject({
    count: oneOf(...COUNTS)
      .optional()
      .describe(COUNTS.map((kind) => `${kind}: ${AGGREGATES[kind].description}`).join(' ')),
    ...(Object.fromEntries(
      MEASURES.map((kind) => [kind, TEXT.optional().describe(AGGREGATES[kind].description)]),
    ) as Record<BuiltInKind, z.ZodOptional<typeof TEXT>>),
    where: PREDICATE.optional().describe('The column ignores events that fail this.'),
  })
  .meta(exactlyOneOf(COLUMN_CHOICES));
