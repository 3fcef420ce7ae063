import { Problem } from '@windrow/http';
import { parsePredicate, PredicateError, type PredicateScope, type Subject } from '@windrow/predicates';
import { DEFAULT_WINNER_RULES as DEFAULTS } from '@windrow/statistics';
import * as z from 'zod';
import { rangeParameters, stepParameter, zoneParameter } from '../parameters';

/** A name ends at the first colon that a whole weight follows, so it may hold colons and commas itself. */
const WEIGHT = /(.+?):(\d{1,15}(?:\.\d{1,20})?)(?:,(?!$)|$)/gsy;
/** A comma or a backslash in a name has a backslash before it. */
const VARIATION = /((?:\\[\\,]|\\(?![\\,])|[^\\,])+)(?:,(?!$)|$)/gy;
const CAP_ADVICE = 'expected a fraction above 0 and up to 1, such as 0.99 for the 99th percentile';

const name = z.string().min(1);

const weights = z.string().transform((text, context) => {
  const pairs = [...text.matchAll(WEIGHT)];
  const parsed = new Map(pairs.map(([, variation, weight]) => [variation, Number(weight)]));
  const isWhole = pairs.map(([pair]) => pair).join('') === text && parsed.size === pairs.length;
  if (isWhole && [...parsed.values()].some((weight) => weight > 0)) return parsed;
  context.addIssue({ code: 'custom', message: 'expected each variation once, as in A:50,B:50, and a weight above 0' });
  return z.NEVER;
});

const variations = z.string().transform((text, context) => {
  const names = [...text.matchAll(VARIATION)];
  if (text !== '' && names.map(([listed]) => listed).join('') === text)
    return [...new Set(names.map(([, escaped]) => escaped.replace(/\\([\\,])/g, '$1')))];
  context.addIssue({ code: 'custom', message: 'expected names with commas between, as in A,B' });
  return z.NEVER;
});

export const reportParameters = {
  goal: name.optional().describe("By default, the first of the campaign's goals by name"),
  control: name.optional().describe('By default the variation named control, else the first by name'),
  weights: weights.optional().describe('The split that was meant, such as A:50,B:50. By default, an equal one'),
  variations: variations.optional().describe('Only these, such as A,B. In a name, write \\, for a comma'),
  cap: z.coerce
    .number(CAP_ADVICE)
    .gt(0, CAP_ADVICE)
    .max(1, CAP_ADVICE)
    .optional()
    .describe("Caps each visitor's revenue at this percentile of all non-zero totals, such as 0.99"),
  ...rangeParameters,
  by: name.optional().describe('A segment to break down by, or a key of a map such as query.utm_source'),
  groups: z.coerce.number().int().min(1).max(100).default(20).describe('Values of `by` to show before "other"'),
  step: stepParameter.optional(),
  tz: zoneParameter,
  metric: z.enum(['rate', 'revenuePerVisitor']).default(DEFAULTS.metric).describe('What the winner wins on'),
  scale: z.enum(['relative', 'absolute']).default(DEFAULTS.scale).describe('Of lifts, and of the tests on them'),
  minConversions: z.coerce
    .number()
    .int()
    .min(1)
    .default(DEFAULTS.minConversions)
    .describe('That a winner and the control each need'),
  plannedVisitors: z.coerce
    .number()
    .int()
    .min(1)
    .default(DEFAULTS.plannedVisitors)
    .describe('Of two arms together, at which the sequential test is keenest'),
  prior: z.enum(['flat', 'normal']).default('flat').describe('On the lift, for chanceToWin'),
  priorDeviation: z.coerce.number().positive().default(0.3).describe('Of the normal prior, whose mean is 0'),
};

export type ReportParameters = z.output<z.ZodObject<typeof reportParameters>>;

/** A segment is written as the subject of a predicate is, so the same parser reads it. */
export function parseBy(by: string, scope: PredicateScope): Subject {
  try {
    const test = parsePredicate({ [by]: { exists: true } }, scope);
    if (test.kind === 'exists' && test.subject.type !== 'map') return test.subject;
  } catch (error) {
    if (!(error instanceof PredicateError)) throw error;
    throw new Problem(400, `by: ${error.message}`);
  }
  throw new Problem(400, `by: ${by} is a map. Name one of its keys, as in ${by}.key.`);
}
