import { toJson } from '@windrow/events';
import fc from 'fast-check';
import pg from 'pg';
import { parsePredicate, toSql } from '../src';
import { event, predicate } from './arbitraries';
import { batchOf, FIELDS, matchingRows } from './rows';

const SEED = 20260105;

describe('the stream and Postgres', () => {
  const client = new pg.Client({ connectionString: process.env.DATABASE_URL });
  beforeAll(() => client.connect());
  afterAll(() => client.end());

  test.each([
    ['default', 'bigint'],
    ['und-x-icu', 'numeric'],
    ['tr-x-icu', 'bigint'],
  ])('agree on every row, with the collation %s and integers as %s', async (collation, integerType) => {
    const batch = batchOf(fc.sample(event, { seed: SEED, numRuns: 400 }));
    const rows = [...Array(batch.count).keys()].map((id) => ({
      id,
      ...Object.fromEntries(FIELDS.map(({ name, type }) => [name, toJson(type, batch.column(name).get(id))])),
    }));
    await client.query(`
      drop table if exists pg_temp.events;
      create temporary table events (
        id integer, title text collate "${collation}", items ${integerType}, revenue numeric, member boolean, query jsonb
      )`);
    await client.query('insert into events select * from jsonb_populate_recordset(null::events, $1)', [
      JSON.stringify(rows),
    ]);

    await fc.assert(
      fc.asyncProperty(predicate, async (json) => {
        const values: string[] = [];
        const sql = toSql(parsePredicate(json, { fields: FIELDS }), {
          column: pg.escapeIdentifier,
          bind: (value) => `$${values.push(value)}`,
        });
        const answers = await client.query(`select array_agg(${sql} order by id) as holds from events`, values);
        const matching = new Set(matchingRows(json, batch));
        expect(answers.rows[0].holds).toEqual(rows.map(({ id }) => matching.has(id)));
      }),
      { seed: SEED, numRuns: 500 },
    );
  });
});
