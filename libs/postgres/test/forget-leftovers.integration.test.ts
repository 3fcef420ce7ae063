// Needs Postgres only.
import { randomUUID } from 'node:crypto';
import { relationsOf } from '@windrow/operators';
import { compilePipeline, evolvePlan } from '@windrow/pipeline';
import { dropLeftovers, dropPipeline, Postgres, PostgresDatabase } from '@windrow/postgres';

const [NOON, ONE] = ['2026-01-05T12:00:00.000Z', '2026-01-05T13:00:00.000Z'];
const CAMPAIGNS = { exposure: { event: 'seen' }, conversion: { event: 'buy' } };
const [events, opener, top] = [{ count: 'events' }, { first: 'uuid' }, { max: 'uuid' }];
const table = (columns, groupBy = ['url']) => ({ groupBy, window: { tumbling: '1h' }, columns });
const postgres = new Postgres(process.env.DATABASE_URL, 2);
let name, database, definition;

async function apply(tables, fields = {}) {
  const input = { topics: ['clicks'], visitor: 'uuid' };
  const given = compilePipeline({ name, input, fields: { url: 'text', ...fields }, tables, campaigns: CAMPAIGNS });
  const revision = (definition?.revision ?? 0) + 1;
  const plan = definition ? evolvePlan(definition.plan, given, revision, Date.parse(NOON)).plan : given;
  definition = await database.prepare({ plan, instance: name, partitions: 1, revision });
}

async function write(under, changes) {
  const from = await database.position(0);
  const to = { nextOffset: from.nextOffset + 1, sequence: from.sequence + 1, revision: under.revision };
  return database.write(under, { partition: 0, from, to, tables: new Map(), rejects: [], forgotten: [], ...changes });
}

const forget = (visitor, under = definition) => write(under, { forgotten: [{ request: randomUUID(), visitor }] });
const select = async (columns, from) =>
  (await postgres.query(`select ${columns} from "${name}".${from} order by 1`)).map(Object.values);

// In each table, ann and bob have a row whose every text is their id. Then most of that is removed, in two steps.
beforeEach(async () => {
  name = `forget-${randomUUID()}`;
  database = new PostgresDatabase(postgres, name);
  definition = undefined;
  const visits = table({ events }, ['uuid']);
  await apply({ pages: table({ events, opener }), old: table({ opener, top }), visits }, { email: 'text' });
  const rowOf = ({ keys, values, empty }, visitor) => {
    const byType = { text: visitor, time: NOON, boolean: false };
    const cells = [...keys, ...values].map((it) => [it.name, byType[it.type] ?? empty[it.name] ?? 0]);
    return { ...Object.fromEntries(cells), window_end: ONE };
  };
  const changesOf = (relation) => ({ upserts: ['ann', 'bob'].map((it) => rowOf(relation, it)), deletes: [] });
  await write(definition, { tables: new Map(relationsOf(definition.plan).map((it) => [it.name, changesOf(it)])) });
  await apply({ pages: table({ events }), old: table({ top }), visits });
  await apply({ pages: table({ events }) });
});
afterEach(() => dropPipeline(postgres, name));
afterAll(() => postgres.close());

test('a visitor is erased from the tables, columns and segments that were removed and not yet dropped', async () => {
  // A later change must not lose track of them.
  await apply({ pages: table({ events, views: events }) });
  await forget('ann');
  expect(await select('opener', 'pages')).toEqual([[''], ['bob']]);
  expect(await select('opener, top', 'old')).toEqual([
    ['', ''],
    ['bob', 'bob'],
  ]);
  expect(await select('uuid', 'visits')).toEqual([['bob']]);
  expect(await select('email', 'campaign_visitors')).toEqual([['bob']]);
});

test("a sink whose plan lists leftovers goes on once they are dropped, and once their names are another's", async () => {
  const stale = definition;
  await dropLeftovers(postgres, stale.plan);
  expect(await forget('ann', stale)).toBe(true);

  definition = { ...stale, plan: { ...stale.plan, leftovers: [] } };
  await apply({ pages: table({ events, opener: events }), visits: table({ events }) });
  expect(await forget('bob', stale)).toBe(true);
  expect(await select('visitor', 'campaign_visitors')).toEqual([]);
});
