// Few tables can be searched by visitor, so to erase one takes a walk through each. The sink makes it before it writes the
// batch that asks for it, a slice to a transaction, and keeps its place in `_erasures`. Each slice checks that the
// partition still stands before that batch, so neither a zombie nor a replay can erase a row that was written after it.
import { visitorColumnsOf } from '@windrow/operators';
import type { Definition, Plan, SinkBatch } from '@windrow/plan';
import { hasState } from '../connection/failures';
import type { Postgres, Query } from '../connection/postgres';
import { BEGIN, lockOf, TAKE_LOCK, underSchemaLock } from '../locks';
import { quoted, relation } from '../names';
import { BY_INDEX_ONLY, changeFound, changeSlice, SLICE_ROWS, type Walk } from './key-walk';

/** Erasing returns to the sink after this many transactions, so that the task can be stopped. */
const STEPS_PER_TURN = 20;
/** A transaction ends with the first full slice, or after this many partitions that had less. */
const SEARCHES_PER_STEP = 32;
/** A table or column that was dropped after it was listed. */
const DROPPED = ['42P01', '42703'];
/** This suffix marks a request whose hash is stored, but whose rows are not all erased yet. */
const BEGUN = ' begun';

/** One column of one partition. */
interface Search {
  /** Searches run in the order of their ids. */
  readonly id: string;
  readonly isIndexed: boolean;
  readonly walk: Walk;
}

/** All searches before this one are done, and so is this one up to the key `after`. Without a key, it is done too. */
interface Place {
  readonly search: string;
  readonly after?: readonly string[];
}

/** Erases some rows of the batch's forgotten visitors. Resolves with true once none is left. */
export async function eraseRows(
  postgres: Postgres,
  schema: string,
  { plan, instance }: Definition,
  { partition, from, forgotten }: SinkBatch,
): Promise<boolean> {
  const erasures = relation(schema, '_erasures');
  const [{ request }] = forgotten;
  const visitors = forgotten.map(({ visitor }) => visitor);
  const step = <T>(work: (query: Query) => Promise<T>): Promise<T | undefined> =>
    postgres.transaction(`${BEGIN}; ${BY_INDEX_ONLY}`, async (query) => {
      await query(TAKE_LOCK, lockOf(schema, partition));
      const standing = await query(
        `select from ${relation(schema, '_partitions')} where partition = $1 and next_offset = $2
           and (select definition ->> 'instance' from ${relation(schema, '_definitions')} order by revision limit 1) = $3`,
        [partition, from.nextOffset, instance],
      );
      return standing.length > 0 ? work(query) : undefined;
    });

  const hasBegun = await step(async (query) => {
    await query(
      `insert into ${relation(schema, '_forgotten')} (request, visitor_hash)
       select request, ${hashSql('visitor')} from unnest($1::text[], $2::text[]) as batch (request, visitor) on conflict do nothing`,
      [forgotten.map((it) => it.request + BEGUN), visitors],
    );
    return true;
  });
  if (!hasBegun) return false;
  // A rebuild swaps under this lock, and so either sees these hashes or has its rows erased by what follows.
  await postgres.query(
    underSchemaLock(schema, [
      `create table if not exists ${erasures} (request text primary key, place json not null)`,
      `comment on table ${erasures} is 'Private. How far each erasure that is under way has come.'`,
    ]),
  );

  const searches = await listSearches(postgres.query, schema, plan, visitors);
  const eraseSlice = async (query: Query): Promise<'more' | 'done'> => {
    const places = await query<{ place: Place }>(`select place from ${erasures} where request = $1`, [request]);
    const { search: last = '', after }: Partial<Place> = places.at(0)?.place ?? {};
    const remaining = searches.filter(({ id }) => (after ? id >= last : id > last));
    if (remaining.length === 0) return 'done';
    let place: Place | undefined;
    for (const search of remaining.slice(0, SEARCHES_PER_STEP)) {
      place = { search: search.id, after: await advance(query, search, search.id === last ? after : undefined) };
      if (place.after) break;
    }
    await query(`insert into ${erasures} values ($1, $2) on conflict (request) do update set place = excluded.place`, [
      request,
      JSON.stringify(place),
    ]);
    return 'more';
  };
  try {
    for (let steps = 1; ; steps++) {
      const outcome = await step(eraseSlice);
      if (outcome !== 'more' || steps === STEPS_PER_TURN) return outcome === 'done';
    }
  } catch (error) {
    const wasDropped =
      hasState(error, ...DROPPED) &&
      (await listSearches(postgres.query, schema, plan, visitors)).map(({ id }) => id).join() !==
        searches.map(({ id }) => id).join();
    if (!wasDropped) throw error;
    return false;
  }
}

/** In the batch's own transaction, notes that its requests are done. The hashes stay, so that no rebuild undoes them. */
export async function finishErasing(query: Query, schema: string, { forgotten }: SinkBatch): Promise<void> {
  if (forgotten.length === 0) return;
  const requests = forgotten.map(({ request }) => request);
  await query(
    `with placed as (delete from ${relation(schema, '_erasures')} where request = any($1)),
     begun as (delete from ${relation(schema, '_forgotten')} where request = any($3))
     insert into ${relation(schema, '_forgotten')} (request, visitor_hash)
     select request, ${hashSql('visitor')} from unnest($1::text[], $2::text[]) as batch (request, visitor) on conflict do nothing`,
    [requests, forgotten.map(({ visitor }) => visitor), requests.map((request) => request + BEGUN)],
  );
}

/** A search by index has no key to go on from: the rows that it has changed are not found again. */
async function advance(query: Query, search: Search, after?: readonly string[]): Promise<string[] | undefined> {
  if (!search.isIndexed) return changeSlice(query, search.walk, after?.length ? after : undefined);
  const { found, changed } = await changeFound(query, search.walk);
  return found === SLICE_ROWS || changed < found ? [] : undefined;
}

/**
 * A drop makes no new revision, so a sink's plan goes on listing leftovers that are gone. If the sink lags, a later
 * revision may even have given their names to something else. So only columns of text count.
 */
async function listSearches(query: Query, schema: string, plan: Plan, visitors: readonly string[]): Promise<Search[]> {
  const { keys, values } = visitorColumnsOf(plan);
  const searches: Search[] = [];
  for (const place of [...keys, ...values]) {
    const column = quoted(place.column);
    const parts = await query<{ schema: string; name: string; isIndexed: boolean }>(
      `select nspname as schema, relname as name, exists (
         select from pg_index join pg_class as index on index.oid = indexrelid join pg_am on pg_am.oid = index.relam
         where indrelid = attrelid and indkey[0] = attnum and indcollation[0] = attcollation
           and indisvalid and indpred is null and amname in ('btree', 'hash')) as "isIndexed"
       from pg_class join pg_namespace on pg_namespace.oid = relnamespace
       join pg_attribute on attrelid = pg_class.oid join pg_type on pg_type.oid = atttypid
       where pg_class.oid in (select inhrelid from pg_inherits where inhparent = to_regclass($1) union select to_regclass($1))
         and relkind = 'r' and attname = $2 and typcategory = 'S'`,
      [relation(schema, place.table), place.column],
    );
    for (const { isIndexed, ...part } of parts) {
      const table = relation(part.schema, part.name);
      const change = keys.includes(place) ? `delete from ${table}` : `update ${table} set ${column} = ''`;
      const walk: Walk = { table, change, matches: (bind) => `${column} = any(${bind(visitors)})` };
      searches.push({ id: `${table}.${column}`, isIndexed, walk });
    }
  }
  return searches.sort((a, b) => (a.id < b.id ? -1 : 1));
}

/** A condition that holds if the text `expression` names a visitor who was forgotten. */
export function isForgottenSql(schema: string, expression: string): string {
  const forgotten = relation(schema, '_forgotten');
  return `(exists (select from ${forgotten}) and ${hashSql(expression)} in (select visitor_hash from ${forgotten}))`;
}

function hashSql(expression: string): string {
  return `sha256(convert_to(${expression}, 'UTF8'))`;
}
