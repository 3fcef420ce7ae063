import assert from 'node:assert';
import type { Status } from '@windrow/engine';
import { relationsOf } from '@windrow/operators';
import type { Plan } from '@windrow/plan';
import { type Query, selectRows } from '@windrow/postgres';
import type { Outcome } from '@windrow/simulation';

/** What a run left in Postgres, for any plan. A table is read whole, since the model holds all its rows too. */
export async function outcomeOf(query: Query, plan: Plan, { events, tables }: Status): Promise<Outcome> {
  const [rejects] = await query<Outcome['rejects']>(
    `select count(*) filter (where reason = 'invalid')::integer as invalid,
            count(*) filter (where reason = 'late')::integer as late
     from "${plan.name}".rejects`,
  );
  return {
    events,
    tables,
    rejects,
    rows(name) {
      const table = relationsOf(plan).find((it) => it.name === name);
      assert(table, `The plan has no table ${name}.`);
      return selectRows(query, plan.name, table, { limit: Number.MAX_SAFE_INTEGER });
    },
  };
}

/** A line for each sum of a drained pipeline's status that is wrong, given how many events were committed. */
export function wrongSums({ lag, events, tables }: Pick<Status, 'lag' | 'events' | 'tables'>, sent: number): string[] {
  const sums: [what: string, found: number, expected: number][] = [
    ['lag', lag, 0],
    ['read', events.read, sent],
    ['the outcomes of events', events.accepted + events.filtered + events.invalid + events.duplicate, events.read],
  ];
  for (const [name, { counted, late, skipped }] of Object.entries(tables)) {
    sums.push([`the outcomes in ${name}`, counted + late + skipped, events.accepted]);
  }
  return sums.flatMap(([what, found, expected]) => (found === expected ? [] : `${what}: ${found}, not ${expected}`));
}
