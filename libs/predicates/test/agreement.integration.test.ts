import { toJson } from '@windrow/events';
import fc from 'fast-check';
import pg from 'pg';
import { parsePredicate, toSql } from '../src';
import { batchOf, FIELDS, matchingRows } from './rows';

const SEED = 20260105;

// Letters with odd cases, characters that UTF-16 and UTF-8 sort differently, and all that is special to SQL or patterns.
const LETTERS = [...'aAbB1éÉßẞσςΣıİiIkK𐐀𐐨ｱ中'];
const MARKS = [...' -_%\\\'".*[^$\n\u00a0—、😀'];
const letters = fc.string({ unit: fc.constantFrom(...LETTERS), minLength: 1, maxLength: 2 });
const text = fc
  .array(fc.oneof(letters, fc.constantFrom(...MARKS)), { minLength: 1, maxLength: 4 })
  .map((parts) => parts.join(''));
const integer = fc.constantFrom(0, 1, -1, 7, '9007199254740993', '9007199254740992', '-9223372036854775808');
const decimal = fc.constantFrom(0, 0.1, '0.100000', '0.0999995', -2.5, 7, '99999999999999999999.000001', '1e20');
const KEYS = ['a', 'é', "it's", 'a.b', 'toString', '0'];

const maybe = (value) => fc.option(value, { freq: 4 });
const event = fc.record({
  title: maybe(text),
  items: maybe(integer),
  revenue: maybe(decimal),
  member: maybe(fc.boolean()),
  query: maybe(fc.dictionary(fc.constantFrom(...KEYS), text)),
});

const keyed = (keys, value) => fc.tuple(fc.constantFrom(...keys), value).map(([key, inner]) => ({ [key]: inner }));
const exists = keyed(['exists'], fc.boolean());
const ordered = (value) =>
  fc.oneof(
    value,
    fc.array(value, { minLength: 1, maxLength: 20, size: 'max' }),
    keyed(['gt', 'gte', 'lt', 'lte'], value),
    exists,
  );
const words = fc.array(letters, { minLength: 1, maxLength: 2 }).map((parts) => ({ words: parts.join(' ') }));
const textTest = fc.oneof(ordered(text), keyed(['contains', 'startsWith'], text), words);
const { predicate } = fc.letrec((tie) => ({
  predicate: fc.oneof(
    { maxDepth: 3 },
    keyed(['title'], textTest),
    keyed(
      KEYS.map((key) => `query.${key}`),
      textTest,
    ),
    keyed(['items'], ordered(integer)),
    keyed(['revenue'], ordered(decimal)),
    fc.oneof(keyed(['member'], fc.oneof(fc.boolean(), exists)), keyed(['query'], exists), fc.constant({})),
    keyed(['not'], tie('predicate')),
    keyed(['and', 'or'], fc.array(tie('predicate'), { minLength: 1, maxLength: 3 })),
  ),
}));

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
