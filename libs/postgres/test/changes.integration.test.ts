// Needs Postgres only.
import { dropLeftovers, dropPipeline, expectRoomForChange } from '@windrow/postgres';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { Client } from 'pg';
import { events, onDay, schemas, table } from './schema';

const newSchema = schemas();
const mean = { mean: 'n' };
const pages = table({ events });
const COLUMNS = "select attname from pg_attribute where attrelid = '$schema.pages'::regclass and attname = 'more'";

test('columns are added without a rewrite, and an added mean equals one that the table was made with', async () => {
  const campaigns = { exposure: { event: 'seen' }, conversion: { event: 'buy' } };
  const schema = await newSchema({ pages: table({ events, born: mean }) }, { campaigns });
  await schema.write({ pages: [onDay(0, { url: 'old', events: 1 }), onDay(0, { url: 'older', events: 1 })] });
  const files = "select oid, relfilenode from pg_class where relnamespace = '$schema'::regnamespace order by 1";
  const before = await schema.sql(files);

  const kinds = Object.fromEntries(['sum', 'min', 'first'].map((kind) => [kind, { [kind]: 'n' }]));
  const fields = { url: 'text', n: 'decimal', segment: 'map' };
  await schema.apply({ pages: table({ events, born: mean, added: mean, ...kinds }) }, { campaigns, fields });
  expect(await schema.sql(files)).toEqual(before);

  // The sink writes only the helpers, as every release has. The second day is in a partition that is made later.
  const adding = (sum, count) => ({
    url: 'old',
    _born_sum: sum,
    _born_count: count,
    _added_sum: sum,
    _added_count: count,
  });
  await schema.write({ pages: [onDay(0, adding('1', 1)), onDay(99, adding('-0.000001', 2))] });
  await schema.write({ pages: [onDay(0, adding('1', 2))] });
  expect(await schema.sql('select born, added from $schema.pages order by window_start, url')).toEqual([
    ['0.666667', '0.666667'],
    [null, null],
    ['-0.000001', '-0.000001'],
  ]);
});

test('when one added mean is dropped the other goes on, and nothing of them outlives the pipeline', async () => {
  const schema = await newSchema({ pages });
  await schema.prepare({ pages: table({ events, a: mean, b: mean }) });
  await schema.prepare({ pages: table({ events, b: mean }) });
  await dropLeftovers(schema.postgres, schema.definition.plan);
  await schema.write({ pages: [onDay(0, { url: '/', _b_sum: '3', _b_count: 2 })] });
  expect(await schema.sql('select b from $schema.pages')).toEqual([['1.5']]);
  await dropPipeline(schema.postgres, schema.name);
  expect(await schema.sql("select from pg_namespace where nspname = '$schema'")).toEqual([]);
});

test("behind an analyst's transaction, neither apply nor a worker asks for a lock, and rows go on", async () => {
  const schema = await newSchema({ pages });
  const analyst = await schema.analyst('table $schema.pages');
  const wider = { pages: table({ events, more: events }) };
  const publish = jest.fn(async () => undefined);
  const statements = jest.spyOn(Client.prototype, 'query');

  const [ofApply, ofWorker] = await Promise.all([
    schema.apply(wider, { publish, patienceMs: 200 }).catch((error) => error),
    schema.prepare(wider).catch((error) => error),
  ]);
  expect([ofApply.constructor, ofWorker instanceof UnavailableError]).toEqual([OperatorError, true]);
  expect(ofApply.message).toMatch(/"pages" cannot be changed while .* \(Postgres process \d+\)\. Nothing was changed/);
  expect(statements.mock.calls.filter(([sql]) => /lock table|add column/.test(sql))).toEqual([]);
  expect(publish).not.toHaveBeenCalled();

  // A new table, and a new partition of the one that is held, need no one to leave.
  await schema.apply({ pages, other: pages });
  await schema.write({ pages: [onDay(0, { url: '/' })] });
  const applying = schema.apply({ ...wider, other: pages }, { publish });
  await analyst.leave();
  await applying;
  expect([await schema.sql(COLUMNS), publish.mock.calls.length]).toEqual([[['more']], 1]);
});

test('if Kafka refuses the revision, Postgres is as it was; if Postgres is lost after it, the change is made again', async () => {
  const schema = await newSchema({ pages });
  const wider = { pages: table({ events, more: events }) };
  await expect(schema.apply(wider, { publish: () => Promise.reject(new Error('No.')) })).rejects.toThrow('No.');
  expect([await schema.sql(COLUMNS), (await schema.database.definition()).revision]).toEqual([[], 1]);

  const cut =
    "select pg_terminate_backend(pid, 30000) from pg_locks where relation = '$schema.pages'::regclass and mode = 'AccessExclusiveLock'";
  await schema.apply(wider, { publish: async () => expect(await schema.sql(cut)).toEqual([[true]]) });
  expect([await schema.sql(COLUMNS), (await schema.database.definition()).revision]).toEqual([[['more']], 2]);
});

test("a name that is someone else's is refused, by apply, by its rehearsal and by a worker", async () => {
  const schema = await newSchema({ pages, gone: pages });
  await schema.apply({ pages });
  await dropLeftovers(schema.postgres, schema.definition.plan);
  schema.definition = { ...schema.definition, plan: { ...schema.definition.plan, leftovers: [] } };
  await schema.sql(`
    create view $schema.gone as select 1; create table $schema.a (); create index b on $schema.pages (url);
    create type $schema.c as enum (); create sequence $schema.d; create view $schema.campaign_hits as select 1;
    alter table $schema.pages add column more text`);
  const tables = { pages: table({ events, more: events }), gone: pages, a: pages, b: pages, c: pages, d: pages };
  const campaigns = { exposure: { event: 'seen' }, conversion: { event: 'buy' } };
  const publish = jest.fn();
  const [ofApply, ofRehearsal, ofWorker] = await Promise.all(
    [
      schema.apply(tables, { campaigns, publish }),
      expectRoomForChange(schema.postgres.query, schema.definition, schema.next(tables, { campaigns }).plan),
      schema.prepare(tables, { campaigns }),
    ].map((attempt) => attempt.catch(({ message }) => message)),
  );
  const kinds = { gone: 'view', a: 'table', b: 'index', c: 'type', d: 'sequence', campaign_hits: 'view' };
  for (const message of [ofApply, ofRehearsal, ofWorker])
    for (const [name, kind] of Object.entries(kinds))
      expect(message).toContain(`${name}: the name is taken by the ${kind}`);
  for (const message of [ofApply, ofRehearsal]) expect(message).toContain('pages.more: the table has a column');
  expect([publish.mock.calls, (await schema.database.definition()).revision]).toEqual([[], 2]);
});

test("a table may have the name that Postgres gave to another's index", async () => {
  const schema = await newSchema({ pages, pages_pkey: pages, other: pages });
  const tables = { pages, pages_pkey: pages, other: pages, other_pkey: pages, other_url_window_start_idx: pages };
  await schema.apply(tables);
  await schema.write(Object.fromEntries(Object.keys(tables).map((name) => [name, [onDay(0, { url: name })]])));
  for (const name of Object.keys(tables)) expect(await schema.sql(`select url from $schema.${name}`)).toEqual([[name]]);
});

test('a table that has used up its 1,600 columns on dropped ones is refused more', async () => {
  const schema = await newSchema({ pages });
  const names = Array.from({ length: 1595 }, (_, index) => `c${index}`);
  for (const change of [(name) => `add ${name} int`, (name) => `drop ${name}`])
    await schema.sql(`alter table $schema.pages ${names.map(change).join()}`);
  await expect(schema.apply({ pages: table({ events, mean }) })).rejects.toThrow(/1600 columns.*would make 1602/);
  await schema.apply({ pages: table({ events, more: events }) });
});

test('a table that a sink of 0.1.0 left out of a revision is made by the next sink that opens', async () => {
  const schema = await newSchema({}, { campaigns: { exposure: { event: 'seen' }, conversion: { event: 'buy' } } });
  await schema.sql('drop table $schema.campaign$unmatched');
  await schema.database.prepare(schema.definition);
  expect(await schema.sql('select count(*)::int from $schema.campaign$unmatched')).toEqual([[0]]);
});
