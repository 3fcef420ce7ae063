import { parseTimeMs } from '@windrow/events';
import { Problem } from '@windrow/http';
import { checkTimeZone, type Plan, type TypedName } from '@windrow/plan';
import { fieldsOf, parsePredicate, type Predicate, PredicateError, type PredicateScope } from '@windrow/predicates';
import { STEPS } from '@windrow/windows';
import * as z from 'zod';

const isoTime = z.string().transform((text, context) => {
  const timeMs = parseTimeMs(text);
  if (timeMs !== undefined) return timeMs;
  context.addIssue({ code: 'custom', message: 'expected an ISO 8601 time, such as 2026-01-05T12:00:00Z (a + is %2B)' });
  return z.NEVER;
});

/** Query parameters that every question about a span of time takes. */
export const rangeParameters = {
  from: isoTime.optional().describe('The earliest time, included'),
  to: isoTime.optional().describe('The latest time, excluded'),
  where: z.string().optional().describe('A predicate, as JSON'),
};

export const stepParameter = z.enum(STEPS).describe('Weeks begin on Monday');

export const zoneName = z
  .string()
  .max(100)
  .superRefine((zone, context) => {
    const message = checkTimeZone(zone);
    if (message !== undefined) context.addIssue({ code: 'custom', message });
  });

export const zoneParameter = zoneName.default('UTC').describe('The IANA zone in which steps begin');

/**
 * What a `where` may name: `fields`, and the pipeline's predicates that test nothing but `eventFields`. Those were
 * written for events, so a column that merely shares the name of an event's field will not do.
 */
export function scopeOf(
  { predicates }: Plan,
  fields: readonly TypedName[],
  eventFields: readonly { readonly name: string }[] = fields,
): PredicateScope {
  const isKnown = (field: string): boolean => eventFields.some(({ name }) => name === field);
  const named = Object.entries(predicates).filter(([, predicate]) => fieldsOf(predicate).every(isKnown));
  return { fields, named: Object.fromEntries(named) };
}

export function parseWhere(json: string | undefined, scope: PredicateScope): Predicate | undefined {
  try {
    return json === undefined ? undefined : parsePredicate(JSON.parse(json), scope);
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof PredicateError)) throw error;
    throw new Problem(400, `where: ${error.message}`);
  }
}
