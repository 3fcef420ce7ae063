import type { Plan } from './plan';

/** A thousand years. */
const ENDLESS_GRACE_MS = 1000 * 365 * 86_400_000;

/** The plan for input in any order: nothing is late, no window closes, and each row is written once, at the drain. */
export function withoutLateness(plan: Plan): Plan {
  return {
    ...plan,
    tables: plan.tables.map((table) => ({
      ...table,
      write: 'final',
      window: { ...table.window, graceMs: ENDLESS_GRACE_MS },
    })),
    campaigns: plan.campaigns && { ...plan.campaigns, graceMs: ENDLESS_GRACE_MS },
  };
}
