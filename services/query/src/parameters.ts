import { parseTimeMs } from '@windrow/events';
import { parsePredicate, type Predicate, PredicateError, type PredicateScope } from '@windrow/predicates';
import { z } from 'zod';
import { Problem } from './problems';

export const isoTime = z.string().transform((text, context) => {
  const timeMs = parseTimeMs(text);
  if (timeMs !== undefined) return timeMs;
  context.addIssue({ code: 'custom', message: 'expected an ISO 8601 time, such as 2026-01-05T12:00:00Z (a + is %2B)' });
  return z.NEVER;
});

export function parseParameters<T>(schema: z.ZodType<T>, query: unknown): T {
  const result = schema.safeParse(query);
  if (result.success) return result.data;
  throw new Problem(400, result.error.issues.map(({ path, message }) => [...path, message].join(': ')).join('; '));
}

export function parseWhere(json: string | undefined, scope: PredicateScope): Predicate | undefined {
  try {
    return json === undefined ? undefined : parsePredicate(JSON.parse(json), scope);
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof PredicateError)) throw error;
    throw new Problem(400, `where: ${error.message}`);
  }
}
