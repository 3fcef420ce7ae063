import type { OperatorKind, OperatorSpecs } from '@windrow/plan';
import { CAMPAIGNS_KIND } from './campaigns/campaigns-kind';
import { FUNNELS_KIND } from './funnels/funnels-kind';
import { TABLES_KIND } from './windows/tables-kind';

/** Every kind of operator, in the order in which a task offers them events. */
export const OPERATOR_KINDS = [TABLES_KIND, FUNNELS_KIND, CAMPAIGNS_KIND] as const;

export const KINDS: readonly OperatorKind[] = OPERATOR_KINDS;

/** Gives each kind what `source` has under its key. Kinds for which `change` gives undefined are left out. */
export function mapSpecs(
  source: Partial<Record<keyof OperatorSpecs, unknown>>,
  change: (kind: OperatorKind, spec: unknown) => unknown,
): OperatorSpecs {
  const specs = KINDS.map((kind) => [kind.key, change(kind, source[kind.key])]);
  return Object.fromEntries(specs.filter(([, spec]) => spec !== undefined)) as OperatorSpecs;
}
