import { Problem } from '@windrow/http';
import { MAX_VARIATIONS } from '@windrow/postgres';
import { quote, suggest } from '@windrow/predicates';
import type { ReportParameters } from './report-parameters';

/** How a campaign was meant to run. Windrow sees only what happened, so the rest is the caller's to say. */
export interface Design {
  /** In byte order. Those that only `weights` names are among them: an arm that nobody reached is a finding. */
  readonly variations: readonly string[];
  /** Those that have visitors, and that `variations` does not name. Undefined if that was not given. */
  readonly leftOut?: readonly string[];
  readonly control: string;
  weightOf(variation: string): number;
}

type Asked = Pick<ReportParameters, 'control' | 'weights' | 'variations'>;

/** `seen` is cut short if it has more than `MAX_VARIATIONS`. */
export function designOf(seen: readonly string[], asked: Asked): Design {
  const { weights } = asked;
  const known = [...new Set([...seen, ...(weights?.keys() ?? [])])];
  const variations = (asked.variations ?? known).toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  if (variations.length > MAX_VARIATIONS) {
    const advice = 'Name some in variations, or query campaign_counters in SQL.';
    throw new Problem(422, `A report takes up to ${MAX_VARIATIONS} variations. ${advice}`);
  }
  const unknown = new Set(seen).size > MAX_VARIATIONS ? undefined : variations.find((it) => !known.includes(it));
  if (unknown !== undefined) {
    throw new Problem(400, `variations: There is no variation ${quote(unknown)}. ${suggest(unknown, known)}`);
  }

  const unweighted = variations.find((variation) => weights?.has(variation) === false);
  if (unweighted !== undefined) {
    const advice = 'so it needs a weight too, or to be left out of variations';
    throw new Problem(400, `weights: The variation ${quote(unweighted)} has visitors, ${advice}.`);
  }
  const weightOf = (variation: string): number => weights?.get(variation) ?? 1;
  if (!variations.some((variation) => weightOf(variation) > 0)) {
    throw new Problem(400, 'weights: One of those in variations needs a weight above 0.');
  }

  const control = asked.control ?? variations.find((it) => it.toLowerCase() === 'control') ?? variations[0];
  if (!variations.includes(control)) {
    if (known.includes(control)) throw new Problem(400, `control: ${quote(control)} is left out of variations.`);
    throw new Problem(400, `control: There is no variation ${quote(control)}. ${suggest(control, variations)}`);
  }
  const leftOut = asked.variations && [...new Set(seen)].filter((it) => !variations.includes(it));
  return { variations, leftOut: leftOut?.slice(0, MAX_VARIATIONS), control, weightOf };
}
