import { visitorColumnsOf } from '@windrow/operators';
import type { Plan, ReplacedRange, WindowedRelation, Windowing } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { lockOf, TAKE_LOCK } from '../locks';
import { quoted, quotedNames, relation } from '../names';
import { addPartitions } from '../schema/time-partitions';
import { isForgottenSql } from './forget-visitors';

/**
 * Takes a table's rows in `range` from the same table of `sourceSchema`, inside the caller's transaction. The table
 * itself stays, and with it the views and grants on it; readers see the old rows until the commit.
 */
export async function replaceRows(
  query: Query,
  plan: Plan,
  table: WindowedRelation,
  sourceSchema: string,
  range: ReplacedRange,
): Promise<{ removed: number; added: number }> {
  const { keys, values, sketches } = table;
  const [target, source] = [plan.name, sourceSchema].map((schema) => relation(schema, table.name));

  // Not a temporary table, which takes a right that the user may lack. No one else sees it before it is dropped again.
  const replaced = relation(sourceSchema, '_replaced');

  await query(TAKE_LOCK, lockOf(plan.name, 'schema'));
  await listReplacedKeys(query, plan, table, { source, replaced }, range);
  const hours = await query<{ hour: Date }>(
    `select distinct date_trunc('hour', window_start, 'UTC') as hour from ${replaced}`,
  );
  const timesMs = hours.map(({ hour }) => hour.getTime());
  await addPartitions(query, plan.name, table, timesMs);

  const blanked = visitorColumnsOf(plan).values.filter((place) => place.table === table.name);
  const selected = [...keys, ...values].map(({ name }) =>
    blanked.some(({ column }) => column === name)
      ? `case when ${isForgottenSql(plan.name, quoted(name))} then '' else ${quoted(name)} end`
      : quoted(name),
  );
  const isReplaced = `(${quotedNames(keys)}) in (select * from ${replaced})`;
  if (sketches) {
    const [stored, rebuilt] = [plan.name, sourceSchema].map((schema) => relation(schema, sketches.name));
    const names = quotedNames(sketches.shown);
    await query(`delete from ${stored} where ${isReplaced}`);
    await query(`insert into ${stored} (${names}) select ${names} from ${rebuilt} where ${isReplaced}`);
  }
  const removed = await countChanged(query, `delete from ${target} where ${isReplaced}`);
  const added = await countChanged(
    query,
    `insert into ${target} (${quotedNames([...keys, ...values])})
     select ${selected.join(', ')} from ${source} where ${isReplaced}`,
  );
  await query(`drop table ${replaced}`);
  return { removed, added };
}

/** Makes the table `replaced`, with the keys, from both tables, of the complete rows in the range. */
async function listReplacedKeys(
  query: Query,
  plan: Plan,
  table: WindowedRelation,
  { source, replaced }: { readonly source: string; readonly replaced: string },
  { fromMs, untilMs }: ReplacedRange,
): Promise<void> {
  const { windowing, groupBy } = table.windowed;
  const target = relation(plan.name, table.name);
  const key = quotedNames(table.keys);
  const ofKey = groupBy.length > 0 ? `partition by ${quotedNames(groupBy)}` : '';
  const isKept = table.visitorKey ? `not ${isForgottenSql(plan.name, quoted(table.visitorKey))}` : 'true';

  const [complete] = await query<{ until: Date | null }>(
    `select complete_until as until from ${relation(plan.name, 'progress')} where table_name = $1`,
    [table.name],
  );
  // Rows of one key that overlap form a run, and a run is replaced only if all of it lies in the range. No name in a
  // pipeline file starts with a tilde.
  await query(`create unlogged table ${replaced} as select ${key} from ${target} with no data`);
  await query(
    `insert into ${replaced}
     with spans as (
       select *, max(window_end) over (${ofKey} order by window_start, window_end rows between unbounded preceding and 1 preceding) as "~reach"
       from (select ${key} from ${target} where window_end >= $1 and window_start <= $2 and ${isKept}
             union
             select ${key} from ${source} where window_end >= $1 and window_start <= $2 and ${isKept}) as both_tables
     ), runs as (
       select *, count(*) filter (where "~reach" is null or ${beginsRunSql(windowing)}) over (${ofKey} order by window_start, window_end) as "~run"
       from spans
     ), judged as (
       select *, bool_and(window_start >= $1 and window_end <= $2)
                   over (partition by ${quotedNames([...groupBy, { name: '~run' }])}) as "~inside"
       from runs
     )
     select ${key} from judged where "~inside"`,
    [fromMs, Math.min(untilMs, Number(complete.until))].map((timeMs) => new Date(timeMs).toISOString()),
  );
  await query(`analyze ${replaced}`);
}

/** `~reach` is the latest end among the key's earlier rows. Hopping windows always overlap, so each stands alone. */
function beginsRunSql({ overlaps, grid }: Windowing): string {
  if (overlaps) return 'true';
  return grid ? 'window_start >= "~reach"' : 'window_start > "~reach"';
}

async function countChanged(query: Query, statement: string): Promise<number> {
  const [{ rows }] = await query<{ rows: number }>(
    `with changed as (${statement} returning 1) select count(*)::float8 as rows from changed`,
  );
  return rows;
}
