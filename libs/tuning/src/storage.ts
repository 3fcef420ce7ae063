import type { Plan } from '@windrow/plan';
import { internalTopics } from '@windrow/topics';
import type { Measurements } from './measurements';

const DAY_MS = 86_400_000;

/** What one table would hold at its current settings, if traffic went on as in the sample. */
export interface TableStorage {
  /** `heldBytes` is null without `retain`: the table then grows for ever. */
  readonly postgres: { readonly bytesPerDay: number; readonly heldBytes: number | null };
  /** One replica of its changes in the summary topic and its state in the changelog, before compression. */
  readonly kafka: { readonly bytesPerDay: number; readonly heldBytes: number };
  /** State does not grow from day to day, since windows complete. */
  readonly levelDb: { readonly heldBytes: number };
}

/** By table. It is empty if the sample spans no time, and so gives no rate. */
export function projectStorage(
  plan: Plan,
  { sample, live, tables }: Measurements,
  oneVisitorIn = 1,
): Record<string, TableStorage> {
  if (live.spanMs === 0) return {};
  const summaryDays = Number(internalTopics(plan.name, 1).summary.settings['retention.ms']) / DAY_MS;
  const entries = tables.map(({ name, bytes }): [string, TableStorage] => {
    const table = plan.tables.find((it) => it.name === name);
    // Rows that visitors share do not multiply with the visitors.
    const scale = table?.byVisitor ? oneVisitorIn : 1;
    const rowsPerDay = Math.round((scale * bytes.rows * DAY_MS) / sample.spanMs);
    const changesPerDay = Math.round((scale * bytes.changes * DAY_MS) / live.spanMs);
    const stateBytes = scale * bytes.state;
    const heldBytes = table?.retainMs === undefined ? null : Math.round((rowsPerDay * table.retainMs) / DAY_MS);
    return [
      name,
      {
        postgres: { bytesPerDay: rowsPerDay, heldBytes },
        kafka: { bytesPerDay: changesPerDay, heldBytes: summaryDays * changesPerDay + stateBytes },
        levelDb: { heldBytes: stateBytes },
      },
    ];
  });
  return Object.fromEntries(entries);
}
