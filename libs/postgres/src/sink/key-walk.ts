// Work on all the rows of a table is done a slice at a time, in the order of its primary key. Each statement then reads
// a bounded number of rows, and a row that is updated meanwhile keeps its place.
import type { Query } from '../connection/postgres';
import { quoted } from '../names';
import { type Bind, parameters } from '../query/selection';

export const SLICE_ROWS = 10_000;

/** With stale statistics the planner might otherwise read a whole table for each slice. */
export const BY_INDEX_ONLY = ['seqscan', 'bitmapscan', 'hashjoin', 'mergejoin', 'sort']
  .map((plan) => `set local enable_${plan} = off; `)
  .join('')
  .concat('set local jit = off');

export interface Walk {
  /** The table must hold rows itself: a partition, or a table that has none. */
  readonly table: string;
  /** A condition on the key's first column, which ends the walk early. */
  within?(bind: Bind): string;
  matches(bind: Bind): string;
  /** The statement up to its `where`. */
  readonly change: string;
}

/**
 * Changes the matching rows of the slice that follows the key `after`, in a transaction that is `BY_INDEX_ONLY`.
 * Resolves with the key to go on from, or with undefined at the end.
 */
export async function changeSlice(query: Query, walk: Walk, after?: readonly string[]): Promise<string[] | undefined> {
  const columns = await query<{ name: string }>(
    `select attname as name
     from pg_index, unnest(indkey::smallint[]) with ordinality as part (number, place), pg_attribute
     where indrelid = $1::regclass and indisprimary and place <= indnkeyatts and attrelid = indrelid and attnum = number
     order by place`,
    [walk.table],
  );
  const names = columns.map(({ name }) => quoted(name));
  const key = names.join(', ');
  const { values, bind } = parameters();
  const bounds = [walk.within?.(bind), after && `(${key}) > (${after.map(bind).join(', ')})`].filter(Boolean);
  const matches = walk.matches(bind);
  // No name in a pipeline file starts with a tilde.
  const rows = await query<{ last: string[] }>(
    `with slice as materialized (
       select ${key}, ${matches} as "~matches" from ${walk.table}
       where ${bounds.join(' and ') || 'true'} order by ${key} limit ${SLICE_ROWS}
     ), changed as (
       ${walk.change} where (${key}) in (select ${key} from slice where "~matches") and (${matches}) is true
     )
     select json_build_array(${names.map((name) => `${name}::text`).join(', ')}) as last
     from (select * from slice offset ${SLICE_ROWS - 1}) as ending`,
    values,
  );
  return rows.at(0)?.last;
}

/** Changes a slice of the rows that an index finds. One that someone updates meanwhile is found, but not changed. */
export async function changeFound(query: Query, walk: Walk): Promise<{ found: number; changed: number }> {
  const { values, bind } = parameters();
  const [counts] = await query<{ found: number; changed: number }>(
    `with found as materialized (select ctid from ${walk.table} where ${walk.matches(bind)} limit ${SLICE_ROWS}),
     changed as (${walk.change} where ctid = any(array(table found)) returning 1)
     select count(*)::int as found, (select count(*)::int from changed) as changed from found`,
    values,
  );
  return counts;
}
