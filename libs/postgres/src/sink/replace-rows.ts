import { visitorColumnsOf } from '@windrow/operators';
import type { Plan, RebuildScope, WindowedRelation, Windowing } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { lockOf, TAKE_LOCK } from '../locks';
import { quoted, quotedNames, relation } from '../names';
import { addPartitions } from '../schema/time-partitions';
import { isForgottenSql } from './forget-visitors';

/**
 * Takes a table's rows in `scope` from the same table of `sourceSchema`, inside the caller's transaction. The table
 * itself stays, and with it the views and grants on it; readers see the old rows until the commit.
 */
export async function replaceRows(
  query: Query,
  plan: Plan,
  table: WindowedRelation,
  sourceSchema: string,
  scope: RebuildScope,
): Promise<{ removed: number; added: number }> {
  const { keys, values, sketches } = table;
  const [target, source] = [plan.name, sourceSchema].map((schema) => relation(schema, table.name));

  // Not a temporary table, which takes a right that the user may lack. No one else sees it before it is dropped again.
  const replaced = relation(sourceSchema, '_replaced');

  await query(TAKE_LOCK, lockOf(plan.name, 'schema'));
  await listReplacedKeys(query, plan, table, { source, replaced }, scope);
  const isRetained = `window_end > ${timeSql(scope.expiredUntilMs ?? -Infinity)}`;
  const hours = await query<{ hour: Date }>(
    `select distinct date_trunc('hour', window_start, 'UTC') as hour from ${replaced} where ${isRetained}`,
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
    await query(
      `insert into ${stored} (${names}) select ${names} from ${rebuilt} where ${isReplaced} and ${isRetained}`,
    );
  }
  const removed = await countChanged(query, `delete from ${target} where ${isReplaced}`);
  const added = await countChanged(
    query,
    `insert into ${target} (${quotedNames([...keys, ...values])})
     select ${selected.join(', ')} from ${source} where ${isReplaced} and ${isRetained}`,
  );
  await query(`drop table ${replaced}`);
  return { removed, added };
}

/** Makes the table `replaced`, with the keys, from both tables, of the rows in the scope. */
async function listReplacedKeys(
  query: Query,
  plan: Plan,
  table: WindowedRelation,
  { source, replaced }: { readonly source: string; readonly replaced: string },
  { fromMs, untilMs, expiredUntilMs = -Infinity }: RebuildScope,
): Promise<void> {
  const { windowing, groupBy } = table.windowed;
  const target = relation(plan.name, table.name);
  const key = quotedNames(table.keys);
  const ofKey = groupBy.length > 0 ? `partition by ${quotedNames(groupBy)}` : '';
  const isKept = table.visitorKey ? `not ${isForgottenSql(plan.name, quoted(table.visitorKey))}` : 'true';

  // After a backup was restored, fewer windows may be complete, and the sinks will add to those again.
  const [complete] = await query<{ untilMs: number }>(
    `select min(coalesce((progress -> 'tables' -> $1 ->> 'completeUntilMs')::float8, 0)) as "untilMs"
     from ${relation(plan.name, '_partitions')}`,
    [table.name],
  );
  const [from, until] = [fromMs, untilMs === undefined ? Infinity : Math.min(untilMs, complete.untilMs)].map(timeSql);
  const isNear = `window_end >= ${from} and window_start <= ${until} and ${isKept}`;
  // Rows of one key that overlap form a run, and a run is replaced only if all of it lies in the scope. No name in a
  // pipeline file starts with a tilde.
  await query(`create unlogged table ${replaced} as select ${key} from ${target} with no data`);
  await query(
    `insert into ${replaced}
     with spans as (
       select *, max(window_end) over (${ofKey} order by window_start, window_end rows between unbounded preceding and 1 preceding) as "~reach"
       from (select ${key} from ${target} where ${isNear}
             union
             select ${key} from ${source} where ${isNear} and window_end > ${timeSql(expiredUntilMs)}) as both_tables
     ), runs as (
       select *, count(*) filter (where "~reach" is null or ${beginsRunSql(windowing)}) over (${ofKey} order by window_start, window_end) as "~run"
       from spans
     ), judged as (
       select *, bool_and(window_start >= ${from} and window_end <= ${until})
                   over (partition by ${quotedNames([...groupBy, { name: '~run' }])}) as "~inside"
       from runs
     )
     select ${key} from judged where "~inside"`,
  );
  await query(`analyze ${replaced}`);
}

/** `~reach` is the latest end among the key's earlier rows. Hopping windows always overlap, so each stands alone. */
function beginsRunSql({ overlaps, grid }: Windowing): string {
  if (overlaps) return 'true';
  return grid ? 'window_start >= "~reach"' : 'window_start > "~reach"';
}

function timeSql(timeMs: number): string {
  return `'${Number.isFinite(timeMs) ? new Date(timeMs).toISOString() : timeMs}'::timestamptz`;
}

export async function countChanged(query: Query, statement: string): Promise<number> {
  const [{ rows }] = await query<{ rows: number }>(
    `with changed as (${statement} returning 1) select count(*)::float8 as rows from changed`,
  );
  return rows;
}
