// A mean is worked out by Postgres from its two helpers, whoever writes those. One that a table is made with is a
// generated column. To add such a column later would rewrite the table, so then it is a plain one, kept by a trigger.
// Nothing has to be filled in: rows from before have counted nothing, and their mean is null.
import { createHash } from 'node:crypto';
import { helperName } from '@windrow/aggregates';
import { escapeLiteral } from 'pg';
import { quoted, relation } from './names';
import type { Query } from './postgres';

const TRIGGER = '_means';

/** The inner rounding only widens the dividend, so that the quotient has digits to spare for the outer one. */
export function meanSql(sum: string, count: string): string {
  return `trim_scale(round(round(${sum}, 30) / nullif(${count}, 0), 6))`;
}

/** Gives the table a trigger for the plain means that it has now, leftovers included. The caller has it locked. */
export async function keepMeans(query: Query, schema: string, table: string): Promise<void> {
  const target = relation(schema, table);
  const columns = await query<{ name: string; isPlain: boolean }>(
    `select attname as name, attgenerated = '' and not attnotnull as "isPlain"
     from pg_attribute where attrelid = to_regclass($1) and not attisdropped order by attnum`,
    [target],
  );
  const means = columns
    .filter(({ name, isPlain }) => isPlain && columns.some((it) => it.name === helperName(name, 'count')))
    .map(({ name }) => [name, helperName(name, 'sum'), helperName(name, 'count')].map(quoted));
  if (means.length === 0) return;
  const assignments = means.map(([mean, sum, count]) => `new.${mean} := ${meanSql(`new.${sum}`, `new.${count}`)};`);
  const body = `begin ${assignments.join('\n')} return new; end`;
  // Since the trigger names its columns, Postgres refuses to drop one from under it.
  await query(
    `create or replace function ${functionOf(schema, table)} returns trigger language plpgsql as ${escapeLiteral(body)};
     create or replace trigger ${TRIGGER} before insert or update of ${means.flat().join(', ')} on ${target}
     for each row execute function ${functionOf(schema, table)}`,
  );
}

/** Drops the table's trigger too, if it has one. */
export function dropMeansSql(schema: string, table: string): string {
  return `drop function if exists ${functionOf(schema, table)} cascade`;
}

/** By a hash, since the table's name may take all of a name's 63 bytes. */
function functionOf(schema: string, table: string): string {
  return `${relation(schema, `_means_${createHash('sha256').update(table).digest('hex').slice(0, 16)}`)}()`;
}
