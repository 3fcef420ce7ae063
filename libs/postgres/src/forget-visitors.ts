import { visitorColumnsOf } from '@windrow/engine';
import type { Plan } from '@windrow/pipeline';
import type { ForgetChange } from '@windrow/topics';
import { lockOf, TAKE_LOCK } from './locks';
import { quoted, relation } from './names';
import type { Query } from './postgres';

/** Erases visitors' rows, and keeps a hash of each so that a rebuild does not bring them back. */
export async function forgetVisitors(
  query: Query,
  schema: string,
  plan: Plan,
  forgotten: readonly ForgetChange[],
): Promise<void> {
  if (forgotten.length === 0) return;
  // A rebuild swaps under this lock, and so either sees these hashes or has its rows erased here.
  await query(TAKE_LOCK, lockOf(schema, 'schema'));
  const visitors = forgotten.map(({ visitor }) => visitor);
  await query(
    `insert into ${relation(schema, '_forgotten')} (request, visitor_hash)
     select request, ${hashSql('visitor')} from unnest($1::text[], $2::text[]) as batch (request, visitor) on conflict do nothing`,
    [forgotten.map(({ request }) => request), visitors],
  );
  const { keys, values } = visitorColumnsOf(plan);
  for (const { table, column } of keys) {
    const target = relation(schema, table);
    if (await hasTextColumn(query, target, column))
      await query(`delete from ${target} where ${quoted(column)} = any($1)`, [visitors]);
  }
  for (const { table, column } of values) {
    const target = relation(schema, table);
    if (await hasTextColumn(query, target, column))
      await query(`update ${target} set ${quoted(column)} = '' where ${quoted(column)} = any($1)`, [visitors]);
  }
}

/**
 * A drop makes no new revision, so a sink's plan goes on listing leftovers that are gone. If the sink lags, a later
 * revision may even have given their names to something else.
 */
async function hasTextColumn(query: Query, target: string, column: string): Promise<boolean> {
  const found = await query(
    `select from pg_attribute join pg_type on pg_type.oid = atttypid
     where attrelid = to_regclass($1) and attname = $2 and typcategory = 'S'`,
    [target, column],
  );
  return found.length > 0;
}

/** A condition that holds if the text `expression` names a visitor who was forgotten. */
export function isForgottenSql(schema: string, expression: string): string {
  const forgotten = relation(schema, '_forgotten');
  return `(exists (select from ${forgotten}) and ${hashSql(expression)} in (select visitor_hash from ${forgotten}))`;
}

function hashSql(expression: string): string {
  return `sha256(convert_to(${expression}, 'UTF8'))`;
}
