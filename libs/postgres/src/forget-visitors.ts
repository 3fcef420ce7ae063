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
    const [{ exists }] = await query<{ exists: boolean }>('select to_regclass($1) is not null as exists', [
      relation(schema, table),
    ]);
    if (exists) await query(`delete from ${relation(schema, table)} where ${quoted(column)} = any($1)`, [visitors]);
  }
  for (const { table, column } of values) {
    await query(`update ${relation(schema, table)} set ${quoted(column)} = '' where ${quoted(column)} = any($1)`, [
      visitors,
    ]);
  }
}

/** A condition that holds if the text `expression` names a visitor who was forgotten. */
export function isForgottenSql(schema: string, expression: string): string {
  const forgotten = relation(schema, '_forgotten');
  return `(exists (select from ${forgotten}) and ${hashSql(expression)} in (select visitor_hash from ${forgotten}))`;
}

function hashSql(expression: string): string {
  return `sha256(convert_to(${expression}, 'UTF8'))`;
}
