// Needs Postgres only.
import { PostgresDatabase } from '@windrow/postgres';
import { OperatorError } from '@windrow/runtime';
import { Client } from 'pg';
import { SLICE_ROWS } from '../src/sink/key-walk';
import { databases, dayOf, events, onDay, schemas, table } from './schema';

const newDatabase = databases();
const newSchema = schemas();
const ROWS = 2.5 * SLICE_ROWS;
const TABLES = {
  pages: table({ events, opener: { first: 'uuid' } }, { retain: '8d' }),
  visits: table({ events }, { groupBy: ['url', 'uuid'], window: { session: '1m' }, retain: '8d' }),
};
const forgotten = [{ request: 'request', visitor: 'ann' }];
const HERS = `select (select count(*)::int from $schema.pages where opener = 'ann') as pages,
                     (select count(*)::int from $schema.visits where uuid = 'ann')`;

/** Every row begins at the same time, and every other one is ann's. */
async function filled() {
  const schema = await newSchema(TABLES);
  await schema.write({ pages: [onDay(0, { url: '' })], visits: [onDay(0, { url: '', uuid: 'bob' })] });
  const rows = `select '${dayOf(0)}', '${dayOf(1)}', n, case when n % 2 = 0 then 'ann' else 'bob' end from generate_series(1, ${ROWS}) as n`;
  await schema.sql(`insert into $schema.pages (window_start, window_end, url, opener) ${rows};
                    insert into $schema.visits (window_start, window_end, url, uuid) ${rows}`);
  return schema;
}

/** Calls `before` ahead of each statement that changes a slice, with how many there have been. */
function onSlices(before) {
  const { query } = Client.prototype;
  let slices = 0;
  return jest.spyOn(Client.prototype, 'query').mockImplementation(async function (sql, values) {
    if (/^with (slice|found)/.test(sql)) await before(slices++, (text) => query.call(this, text + sql, values));
    return query.call(this, sql, values);
  });
}

test('no statement of an erasure reads more than a slice, and after a crash it goes on where it was', async () => {
  const schema = await filled();
  const batch = await schema.batch({ visits: [onDay(0, { url: 'later', uuid: 'ann' })] }, { forgotten });
  const crashing = onSlices((slices) => (slices === 2 ? Promise.reject(new Error('Crashed.')) : undefined));
  await expect(schema.database.write(schema.definition, batch)).rejects.toThrow('Crashed.');
  crashing.mockRestore();
  expect(await schema.database.hasForgotten('request')).toBe(false);
  expect(await schema.sql(HERS)).toEqual([[expect.closeTo(SLICE_ROWS / 4, -3), ROWS / 2]]);

  const nodesOf = (node) => [node, ...(node.Plans ?? []).flatMap(nodesOf)];
  const rowsRead = [];
  onSlices(async (_, explain) => {
    const { rows } = await explain('explain (analyze, timing off, format json) ');
    const scans = nodesOf(rows[0]['QUERY PLAN'][0].Plan).filter(
      (node) => /Scan/.test(node['Node Type']) && node['Relation Name'],
    );
    rowsRead.push(
      Math.max(...scans.map((it) => (it['Actual Rows'] + (it['Rows Removed by Filter'] ?? 0)) * it['Actual Loops'])),
    );
  });
  expect(await new PostgresDatabase(schema.postgres, schema.name).write(schema.definition, batch)).toBe(true);
  expect(Math.max(...rowsRead)).toBe(SLICE_ROWS);
  // The first table had one slice left.
  expect(rowsRead[0]).toBeLessThan(SLICE_ROWS);
  expect(await schema.database.hasForgotten('request')).toBe(true);
  expect(await schema.sql(HERS)).toEqual([[0, 1]]);

  // A zombie comes with the same batch, and must leave the row of the event that followed the request.
  expect(await schema.database.write(schema.definition, batch)).toBe(false);
  expect(await schema.sql(HERS)).toEqual([[0, 1]]);
  expect(await schema.sql("select count(*)::int from $schema.visits where uuid = 'bob'")).toEqual([[ROWS / 2 + 1]]);
});

test("an erasure uses someone's index on the visitor, and is done again when a backup's sink meets the request", async () => {
  const schema = await filled();
  await schema.sql('create index on $schema.visits (uuid); create index on $schema.pages (opener)');
  const statements = jest.spyOn(Client.prototype, 'query');
  await schema.write({}, { forgotten });
  expect(await schema.sql(HERS)).toEqual([[0, 0]]);
  expect(statements.mock.calls.filter(([sql]) => sql.startsWith('with slice'))).toEqual([]);

  await schema.sql(`delete from $schema._forgotten; update $schema._partitions set next_offset = 1, sequence = 1;
                    update $schema.pages set opener = 'ann' where url = '2'`);
  await schema.write({}, { forgotten });
  expect(await schema.sql(HERS)).toEqual([[0, 0]]);
});

test('rows that a long session or an open transaction keeps from being dropped are deleted a slice at a time', async () => {
  const schema = await filled();
  await schema.write(
    { visits: [{ ...onDay(0, { url: 'long', uuid: 'cy' }), window_end: dayOf(99) }] },
    { progress: schema.completeOn(100) },
  );
  await schema.analyst('select from $schema.pages limit 1');
  const statements = jest.spyOn(Client.prototype, 'query');
  expect(await schema.expire()).toBe(5);
  expect(statements.mock.calls.filter(([sql]) => /lock table \S+_pages_/.test(sql))).toEqual([]);
  expect(await schema.sql('select url from $schema.pages union all select url from $schema.visits')).toEqual([
    ['long'],
  ]);
});

test('under a publication of all tables rows expire, also in a schema whose rejects had no replica identity', async () => {
  const url = await newDatabase({ asAdmin: 'create publication everything for all tables' });
  const schema = await newSchema(TABLES, {
    url,
    campaigns: { exposure: { event: 'seen' }, conversion: { event: 'buy' } },
  });
  const rejects = [
    { reason: 'late', detail: '', source_topic: '', source_partition: 0, source_offset: 0, rejected_at: dayOf(0) },
  ];
  await schema.write({ pages: [onDay(0, { url: '/' })] }, { rejects, forgotten, progress: schema.completeOn(100) });
  expect(
    await schema.sql(`select relname from pg_class where relnamespace = '$schema'::regnamespace and relkind = 'r'
      and relreplident <> 'f' and not exists (select from pg_index where indrelid = pg_class.oid and indisprimary)`),
  ).toEqual([]);
  await schema.sql('alter table $schema.rejects replica identity default');
  await schema.expire();
  expect(await schema.sql('select from $schema.pages union all select from $schema.rejects')).toEqual([]);
});

test("one table's failure is reported by name, after the others have had their rows removed", async () => {
  const schema = await newSchema(TABLES);
  await schema.write({ visits: [onDay(0, { url: '/', uuid: 'ann' })] }, { progress: schema.completeOn(100) });
  await schema.sql(`create function $schema.no() returns trigger language plpgsql as 'begin raise $$Kept for audit$$; end';
    create trigger no before delete on $schema.rejects execute function $schema.no();
    alter table $schema.pages rename to renamed`);
  const error = await schema.expire().catch((it) => it);
  expect(error).toBeInstanceOf(OperatorError);
  expect(error.message).toMatch(
    /^Retention failed for rejects, pages\. rejects: .*Kept for audit; SQLSTATE P0001.*triggers/,
  );
  expect(await schema.sql('table $schema.visits')).toEqual([]);
});
