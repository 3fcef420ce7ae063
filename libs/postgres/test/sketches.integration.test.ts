// Needs Postgres only. The table of sketches must go through all that its table does.
import { Cells } from '@windrow/aggregates';
import { relationsOf } from '@windrow/operators';
import { dropLeftovers, dropPipeline } from '@windrow/postgres';
import { writeRows } from '../src/sink/write-rows';
import { databases, dayOf, events, ODD_SETTINGS, onDay, schemas, table } from './schema';

const newDatabase = databases();
const newSchema = schemas();
const columns = { events, usual: { median: 'n' }, kinds: { distinct: 'n' } };
const byVisitor = { groupBy: ['uuid'] };
const range = (from, until) => Array.from({ length: until - from }, (_, index) => from + index);
const ROLLED_UP = `select $schema.percentile($schema.histogram_sum(usual), 0.5), $schema.distinct_count(bit_or(kinds))
                   from $schema.t$sketches`;

/** A change to `t` with an event for each of the whole numbers. */
function rowOf(schema, day, key, numbers) {
  const { shape } = relationsOf(schema.definition.plan)[0].windowed;
  const cells = new Cells();
  shape.clear(cells, cells.append(shape.cells.length));
  for (const { spec, aggregate, at } of shape.columns)
    for (const number of numbers) aggregate.add(cells, at, spec.field ? number * 1e6 : 1, 0);
  return shape.writeJson(cells, 0, onDay(day, key));
}

const columnsOf = async (schema, name) =>
  (
    await schema.sql(
      `select attname from pg_attribute where attrelid = to_regclass('$schema.${name}') and attnum > 0 and not attisdropped
         and attgenerated = '' and col_description(attrelid, attnum) <> '' order by attnum`,
    )
  ).flat();

test('the table has the numbers, its companion the sketches, and a reset takes both, whatever the settings', async () => {
  const schema = await newSchema({ t: table(columns) }, { url: await newDatabase({ settings: ODD_SETTINGS }) });
  for (const numbers of [[1, 2], [], [2, 9, 9]]) await schema.write({ t: [rowOf(schema, 0, { url: '/' }, numbers)] });
  await schema.write({ t: [rowOf(schema, 0, { url: '/none' }, [])] });
  expect((await schema.sql('select * from $schema.t order by url')).map((row) => row.slice(2))).toEqual([
    ['/', '5', '2', '3'],
    ['/none', '0', null, '0'],
  ]);
  expect(await columnsOf(schema, 't$sketches')).toEqual(['window_start', 'window_end', 'url', 'usual', 'kinds']);
  expect(await schema.sql(ROLLED_UP)).toEqual([['2', '3']]);
  await expect(schema.sql('select $schema.percentile(usual, 95) from $schema.t$sketches')).rejects.toThrow(
    'write 0.95',
  );
  await dropPipeline(schema.postgres, schema.name);
  expect(await schema.sql("select to_regnamespace('$schema')")).toEqual([[null]]);
});

test('sketches have the same bytes in whatever order they are merged, in the upsert and in a roll-up', async () => {
  const schema = await newSchema({ t: table(columns) });
  const parts = [range(-300, 40), range(0, 3000), [7], range(2000, 2100)];
  const orders = ['0123', '3210', '2031', '1302'];
  for (const turn of range(0, 4))
    await schema.write({ t: orders.map((url) => rowOf(schema, 0, { url }, parts[url[turn]])) });
  await schema.write({ t: [rowOf(schema, 0, { url: 'whole' }, parts.flat())] });
  // These rows have so many buckets together that the roll-up packs them on its way.
  const pieces = range(0, 40).map((piece) => parts.flat().filter((_, index) => index % 40 === piece));
  await schema.write({ t: pieces.map((numbers, day) => rowOf(schema, day, { url: 'rolled up' }, numbers)) });
  expect(
    await schema.sql(
      `select count(*)::int from (
         select $schema.histogram_sum(usual) as usual, bit_or(kinds) as kinds from $schema.t$sketches where url = 'rolled up'
         union all select usual, kinds from $schema.t$sketches where url <> 'rolled up'
       ) as merged group by usual, kinds`,
    ),
  ).toEqual([[6]]);
});

test('sinks that write the same rows in opposite orders neither deadlock nor lose a value', async () => {
  const schema = await newSchema({ t: table(columns) });
  await schema.write({ t: [rowOf(schema, 0, { url: 'makes the partition' }, [])] });
  const [relation] = relationsOf(schema.definition.plan);
  // This many rows take two statements.
  const urls = range(0, 1500).map((index) => `/${index}`);
  await Promise.all(
    [urls, urls.toReversed(), urls].map((ordered, sink) => {
      const row = rowOf(schema, 0, {}, [sink]);
      const changes = { upserts: ordered.map((url) => ({ ...row, url })), deletes: [] };
      return schema.postgres.transaction('begin', (query) => writeRows(query, schema.name, relation, changes), {
        retries: 0,
      });
    }),
  );
  expect(await schema.sql('select usual, kinds, count(*)::int from $schema.t where events = 3 group by 1, 2')).toEqual([
    ['1', '3', 1500],
  ]);
});

test('apply adds and removes sketches, and drops them when asked', async () => {
  const schema = await newSchema({ t: table({ events }) });
  expect(await schema.sql("select proname from pg_proc where pronamespace = '$schema'::regnamespace")).toEqual([]);
  await schema.write({ t: [rowOf(schema, 0, { url: '/' }, [50]), rowOf(schema, 0, { url: '/old' }, [50])] });
  await schema.apply({ t: table({ events, usual: columns.usual }) });
  await schema.write({ t: [rowOf(schema, 0, { url: '/' }, [1, 3])] });
  await schema.apply({ t: table(columns) });
  await schema.write({ t: [rowOf(schema, 0, { url: '/' }, [4])] });
  expect(await schema.sql('select events, usual, kinds from $schema.t order by url')).toEqual([
    ['4', '3', '1'],
    ['1', null, '0'],
  ]);

  await schema.apply({ t: table({ events, kinds: columns.kinds }) });
  await schema.write({ t: [rowOf(schema, 0, { url: '/' }, [5])] });
  expect(await schema.sql(ROLLED_UP)).toEqual([['3', '2']]);
  await dropLeftovers(schema.postgres, schema.definition.plan);
  expect((await columnsOf(schema, 't')).slice(3)).toEqual(['events', 'kinds']);
  expect((await columnsOf(schema, 't$sketches')).slice(3)).toEqual(['kinds']);

  await schema.apply({ t: table({ events }) });
  await schema.write({ t: [rowOf(schema, 0, { url: '/' }, [5])] });
  await dropLeftovers(schema.postgres, schema.definition.plan);
  expect([(await columnsOf(schema, 't')).slice(3), await columnsOf(schema, 't$sketches')]).toEqual([['events'], []]);
});

test("a visitor's sketches are replaced, deleted and forgotten with their rows, also as leftovers", async () => {
  const schema = await newSchema({ t: table(columns, byVisitor) });
  const visitors = () => schema.sql('select uuid from $schema.t$sketches order by 1').then((rows) => rows.flat());
  for (const numbers of [[1], [8, 8, 9]])
    await schema.write({ t: ['ann', 'bob', 'cy', 'di'].map((uuid) => rowOf(schema, 0, { uuid }, numbers)) });
  expect(await schema.sql(ROLLED_UP)).toEqual([['8', '2']]);
  await schema.write({}, { tables: new Map([['t', { upserts: [], deletes: [onDay(0, { uuid: 'ann' })] }]]) });
  await schema.write({}, { forgotten: [{ request: 'first', visitor: 'bob' }] });
  expect(await visitors()).toEqual(['cy', 'di']);
  await schema.apply({ t: table({ events }, byVisitor) });
  await schema.write({}, { forgotten: [{ request: 'second', visitor: 'cy' }] });
  expect(await visitors()).toEqual(['di']);
});

test('sketches expire with their rows', async () => {
  const schema = await newSchema({ t: table(columns, { retain: '30d' }) });
  const rows = [0, 200].map((day) => rowOf(schema, day, { url: '/' }, [day]));
  await schema.write({ t: rows }, { progress: schema.completeOn(201) });
  await schema.expire();
  expect(await schema.sql(ROLLED_UP)).toEqual([['200', '1']]);
});

test('a rebuild replaces the sketches of the rows that it replaces', async () => {
  const [live, rebuilt] = [await newSchema({ t: table(columns) }), await newSchema({ t: table(columns) })];
  const progress = live.completeOn(100);
  await live.write({ t: [rowOf(live, 0, { url: '/' }, [1]), rowOf(live, 1, { url: '/gone' }, [2])] }, { progress });
  await rebuilt.write({ t: [0, 1, 90].map((day) => rowOf(rebuilt, day, { url: '/' }, [10 + day])) }, { progress });
  await live.database.replaceRows(live.definition, 't', rebuilt.database, {
    fromMs: Date.parse(dayOf(1)),
    untilMs: Infinity,
  });
  expect(
    await live.sql(
      `select t.usual, $schema.percentile(sketches.usual, 0.5)
       from $schema.t full join $schema.t$sketches as sketches using (window_start, url) order by window_start`,
    ),
  ).toEqual(['1', '11', '100'].map((value) => [value, value]));
});
