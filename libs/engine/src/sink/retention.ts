import type { Plan, TablePlan } from '@windrow/pipeline';
import type { Progress } from '@windrow/topics';

/**
 * The tables that have a `retain`, each with the time by which a row must end to be removed. That is counted back from
 * where the table is complete, not from the clock: no increment can bring back part of a removed row, and neither an
 * outage nor a replay of old events empties a table.
 */
export function expiryOf(plan: Plan, tasks: readonly (Progress | null)[]): { table: TablePlan; cutoffMs: number }[] {
  return plan.tables.flatMap((table) => {
    const completeUntilMs = Math.min(...tasks.map((task) => task?.tables[table.name]?.completeUntilMs ?? 0));
    const cutoffMs = completeUntilMs - (table.retainMs ?? Infinity);
    return cutoffMs > 0 ? [{ table, cutoffMs }] : [];
  });
}
