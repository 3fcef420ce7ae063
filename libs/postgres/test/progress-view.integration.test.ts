// Needs Postgres only.
import bookkeeping from '../src/schema/migrations/0001-bookkeeping.sql';
import { dayOf, events, schemas, table } from './schema';

const newSchema = schemas();
const tables = { pages: table({ events }) };
const funnels = { way: { steps: { came: { url: '/' } }, within: '1h', window: { tumbling: '1d' } } };
const listedIn = async (schema) => (await schema.sql('select table_name from $schema.progress order by 1')).flat();

test('progress says until when a funnel is complete', async () => {
  const schema = await newSchema(tables, { funnels });
  const progress = schema.completeOn(2);
  progress.tables.way = { completeUntilMs: Date.parse(dayOf(1)) };
  await schema.write({}, { progress });
  expect(await schema.sql('select * from $schema.progress order by 1')).toEqual([
    ['pages', new Date(dayOf(2))],
    ['way', new Date(dayOf(1))],
  ]);
});

test("the view of 0.1.0 is replaced under its users' own views, once nobody is reading it", async () => {
  const schema = await newSchema(tables);
  const [released] = /view progress as[^;]*/.exec(bookkeeping);
  await schema.sql(
    `set local search_path to $schema; create or replace ${released}; create view mine as table progress`,
  );
  const analyst = await schema.analyst('table $schema.mine');
  await schema.apply(tables, { funnels });
  expect(await listedIn(schema)).toEqual(['pages']);

  await analyst.leave();
  await schema.database.prepare(schema.definition);
  expect(await listedIn(schema)).toEqual(['pages', 'way']);
  expect(await schema.sql('table $schema.mine')).toHaveLength(2);
});
