// Postgres's default privileges would cover every new table of a schema, private ones and time partitions too. So Windrow
// itself grants its public relations to one role. A partition is read through its table.
import { operatorsOf } from '@windrow/operators';
import { type Plan, withSketches } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { quoted, relation } from '../names';

/** Of the relations named, those that the role may not read yet, and that this user may grant. */
const UNGRANTED = `
  select relname as name from pg_class join pg_namespace on pg_namespace.oid = relnamespace
  where nspname = $1 and relname = any($2) and relkind in ('r', 'p', 'v') and pg_has_role(relowner, 'usage')
    and not has_table_privilege($3::name, pg_class.oid, 'select')`;

/** A role belongs to all of a server's databases, so it counts only where someone has let it use the schema. */
export async function findReaderRole(query: Query, schema: string): Promise<string | undefined> {
  const roles = await query<{ name: string }>(
    `select rolname as name from pg_roles, pg_namespace
     where rolname = $1::name and nspname = $2 and has_schema_privilege(pg_roles.oid, pg_namespace.oid, 'usage')`,
    [`windrow_read_${schema}`, schema],
  );
  return roles.at(0)?.name;
}

/** Call this in a transaction that holds the schema's lock, since two grants on one relation conflict. */
export async function grantToReaders(query: Query, plan: Plan): Promise<void> {
  const role = await findReaderRole(query, plan.name);
  if (role === undefined) return;
  const outputs = operatorsOf(plan).flatMap(({ relations, views = [] }) => [
    ...relations.flatMap(withSketches),
    ...views,
  ]);
  const names = ['rejects', 'progress', ...outputs.map(({ name }) => name).filter((name) => !name.startsWith('_'))];
  const ungranted = await query<{ name: string }>(UNGRANTED, [plan.name, names, role]);
  if (ungranted.length === 0) return;
  await query(
    `grant select on ${ungranted.map(({ name }) => relation(plan.name, name)).join(', ')} to ${quoted(role)}`,
  );
}
