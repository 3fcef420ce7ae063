// Needs Postgres only.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { dropPipeline, Postgres } from '@windrow/postgres';
import { events, onDay, Schema, table } from './schema';

const MANUAL = readFileSync(join(__dirname, '../../../docs/postgres.md'), 'utf8');
const [, SET_UP] = /^## Readers\n[^]*?```sql\n([^]*?)```/m.exec(MANUAL);
const pages = table({ events, usual: { mean: 'n' } });
const campaigns = { exposure: { url: '/a' }, conversion: { url: '/b' } };

let schema, reader;

beforeEach(async () => {
  schema = new Schema();
  await schema.prepare({ pages }, { campaigns });
  await schema.write({ pages: [onDay(0, { url: '/', events: 2 })] });
  await schema.sql(SET_UP.replaceAll('shop', schema.name).replaceAll('analyst', `${schema.name}_analyst`));
  const login = { username: `${schema.name}_analyst`, password: 'choose one' };
  reader = new Postgres(Object.assign(new URL(process.env.DATABASE_URL), login).href, 1);
});

afterEach(async () => {
  await reader.close();
  await schema.sql('drop owned by windrow_read_$schema; drop role $schema_analyst, windrow_read_$schema');
  await schema.close();
});

/** Tries to read everything that the schema holds. */
async function access() {
  const names = await schema.sql(
    "select relname from pg_class where relnamespace = '$schema'::regnamespace and relkind in ('r', 'p', 'v') order by 1",
  );
  const found = { read: [], denied: [] };
  for (const [name] of names) {
    await reader.query(`table ${schema.name}."${name}"`).then(
      () => found.read.push(name),
      ({ message }) => found.denied.push(message.includes('permission denied') ? name : message),
    );
  }
  return found;
}

async function expectOnlyPublic(read, denied) {
  const found = await access();
  expect(found).toEqual({ read: expect.arrayContaining(read), denied: expect.arrayContaining(denied) });
  expect(found.read.filter((name) => name.startsWith('_'))).toEqual([]);
  expect(found.denied.filter((name) => !name.startsWith('_'))).toEqual([]);
}

test('a reader gets every public relation and no private one, also of those that are made later', async () => {
  await schema.database.prepare(schema.definition);
  await expectOnlyPublic(['pages', 'progress', 'rejects', 'campaign_counters'], ['_definitions', '_forgotten']);

  await schema.apply({ pages, later: table({ events, usual: { median: 'n' } }) }, { campaigns });
  await schema.write({ pages: [onDay(99, { url: '/', events: 3 })], later: [onDay(0, { url: '/', events: 1 })] });
  await expectOnlyPublic(['later', 'later$sketches'], [expect.stringMatching(/^_later_\d/)]);
  const rollUp = 'select $schema.percentile($schema.histogram_sum(usual), 0.5) from $schema.later$sketches';
  expect(await reader.query(rollUp.replaceAll('$schema', schema.name))).toEqual([{ percentile: null }]);
  expect(await reader.query(`select sum(events) from ${schema.name}.pages`)).toEqual([{ sum: '5' }]);
  await expect(reader.query(`delete from ${schema.name}.pages`)).rejects.toThrow(/permission denied/);

  await dropPipeline(schema.postgres, schema.name);
  await schema.database.prepare(schema.definition);
  await expectOnlyPublic(['pages', 'later'], ['_definitions']);
});

test("a reader gets none of the owner's own tables, and nothing where its role may not use the schema", async () => {
  await schema.sql('create table $schema.salaries (); revoke usage on schema $schema from windrow_read_$schema');
  await schema.database.prepare(schema.definition);
  await schema.sql('grant usage on schema $schema to windrow_read_$schema');
  expect((await access()).read).toEqual([]);
  await schema.database.prepare(schema.definition);
  expect(await access()).toMatchObject({
    read: expect.arrayContaining(['pages']),
    denied: expect.arrayContaining(['salaries']),
  });
});
