import { Problem } from '@windrow/http';
import { MAX_VARIATIONS } from '@windrow/postgres';
import { quote, suggest } from '@windrow/predicates';
import type { ReportParameters } from './report-parameters';

/** How a campaign was meant to run. Windrow sees only what happened, so the rest is the caller's to say. */
export interface Design {
  /** In byte order. Those that only `weights` names are among them: an arm that nobody reached is a finding. */
  readonly variations: readonly string[];
  readonly control: string;
  weightOf(variation: string): number;
}

export function designOf(seen: readonly string[], asked: Pick<ReportParameters, 'control' | 'weights'>): Design {
  const { weights } = asked;
  const variations = [...new Set([...seen, ...(weights?.keys() ?? [])])];
  if (variations.length > MAX_VARIATIONS) {
    throw new Problem(422, `A report takes up to ${MAX_VARIATIONS} variations. Query campaign_counters in SQL.`);
  }
  variations.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));

  const unweighted = seen.find((variation) => weights?.has(variation) === false);
  if (unweighted !== undefined) {
    throw new Problem(400, `weights: The variation ${quote(unweighted)} has visitors, so it needs a weight too.`);
  }
  const control = asked.control ?? variations.find((it) => it.toLowerCase() === 'control') ?? variations[0];
  if (!variations.includes(control)) {
    throw new Problem(400, `control: There is no variation ${quote(control)}. ${suggest(control, variations)}`);
  }
  return { variations, control, weightOf: (variation) => weights?.get(variation) ?? 1 };
}
