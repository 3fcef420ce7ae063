import type { Definition, Plan } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { relation } from '../names';

export async function readDefinition(query: Query, schema: string, revision?: number): Promise<Definition | undefined> {
  const found = await query("select from pg_tables where schemaname = $1 and tablename = '_definitions'", [schema]);
  if (found.length === 0) return undefined;
  const rows = await query<{ definition: Definition }>(
    `select definition from ${relation(schema, '_definitions')}
     where revision = coalesce($1, revision) order by revision desc limit 1`,
    [revision],
  );
  return rows.at(0)?.definition;
}

export async function readPlans(query: Query, schema: string): Promise<Plan[]> {
  const rows = await query<{ plan: Plan }>(
    `select definition -> 'plan' as plan from ${relation(schema, '_definitions')} order by revision`,
  );
  return rows.map(({ plan }) => plan);
}
