// Needs Postgres only.
import { randomBytes } from 'node:crypto';
import { selectRejects, summarizeRejects } from '@windrow/postgres';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { Client } from 'pg';
import { databases, dayOf, events, ODD_SETTINGS, onDay, Schema, schemas, table } from './schema';

const newDatabase = databases();
const newSchema = schemas();
const named = (count, valueOf) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => valueOf(`c${index}`)).flat());
const REJECT = {
  reason: 'invalid',
  source_topic: 'clicks',
  source_partition: 0,
  source_offset: 0,
  rejected_at: dayOf(0),
};
const LEFT_OUT = "select table_name, substring(detail from 'row is too big|index row size') from $schema.rejects";

test('the widest rows of 125 means or 200 texts fit; one of 200 means is left out and listed, and the rest is written', async () => {
  const keys = named(15, (name) => [[`k${name}`, 'text']]);
  const wide = (count, column) =>
    table(
      named(count, (name) => [[name, column]]),
      { groupBy: ['url', ...Object.keys(keys)] },
    );
  const tables = { fits: wide(125, { mean: 'n' }), texts: wide(200, { first: 'url' }), over: wide(200, { mean: 'n' }) };
  const schema = await newSchema(tables, { fields: { url: 'text', n: 'decimal', ...keys } });
  const key = (url) => onDay(0, { ...named(15, (name) => [[`k${name}`, 'k'.repeat(23)]]), url });
  const means = (sum, count) =>
    named(200, (name) => [
      [`_${name}_sum`, sum],
      [`_${name}_count`, count],
    ]);
  const huge = { ...key('huge'), ...means(`${'7'.repeat(32)}.777777`, 100_000_007) };
  await schema.write({
    fits: [huge],
    texts: [23, 5000].map((length) => ({
      ...key(`${length}`),
      ...named(200, (name) => [
        [name, randomBytes(length).toString('hex').slice(0, length)],
        [`_${name}_at`, 1],
      ]),
    })),
    over: [{ ...key('a'), ...means('1', 3) }, huge, { ...key('z'), ...means('1', 3) }],
  });
  const urls = (name) => schema.sql(`select url from $schema.${name} order by 1`);
  expect([await urls('fits'), await urls('texts'), await urls('over')]).toEqual([
    [['huge']],
    [['23'], ['5000']],
    [['a'], ['z']],
  ]);
  expect(await schema.sql(LEFT_OUT)).toEqual([['over', 'row is too big']]);
});

test("text that is too long for someone's index, or a NUL in a message, stops no one", async () => {
  const schema = await newSchema({ pages: table({ last: { max: 'url' } }) });
  await schema.sql('create index on $schema.pages (last)');
  await schema.write({
    pages: [onDay(0, { url: 'a', last: randomBytes(2000).toString('hex') }), onDay(0, { url: 'b', last: 'b' })],
  });
  expect([await schema.sql('select url from $schema.pages'), await schema.sql(LEFT_OUT)]).toEqual([
    [['b']],
    [['pages', 'index row size']],
  ]);

  await schema.write({}, { rejects: [{ ...REJECT, detail: 'a\0b' }] });
  expect(await schema.sql('select detail from $schema.rejects where table_name is null')).toEqual([['a\uFFFDb']]);
  await schema.database.report({ worker: 'a', tasks: [{ reason: '\0😀\ud83d' }] });
  expect(await schema.database.reports()).toEqual([{ worker: 'a', tasks: [{ reason: '\uFFFD😀\uFFFD' }] }]);
});

test('a batch with much text is sent in statements of a bounded size', async () => {
  const schema = await newSchema({ pages: table({ last: { max: 'url' } }) });
  const statements = jest.spyOn(Client.prototype, 'query');
  const last = 'x'.repeat(1 << 20);
  await schema.write({ pages: Array.from({ length: 20 }, (_, index) => onDay(0, { url: `${index}`, last })) });
  const sent = statements.mock.calls.filter(([sql]) => sql.includes('on conflict'));
  expect(sent.map(([, arrays]) => Math.round(Buffer.concat(arrays).length / last.length))).toEqual([16, 4]);
  expect(await schema.sql('select count(*)::int, min(length(last)) from $schema.pages')).toEqual([[20, last.length]]);
});

test('under odd settings, offsets and rejects are read exactly', async () => {
  const schema = await newSchema({ pages: table({ events }) }, { url: await newDatabase({ settings: ODD_SETTINGS }) });
  const to = { nextOffset: 123_456_789_012, sequence: 1234, revision: 1 };
  const rejects = Array.from({ length: 11 }, (_, index) => ({
    ...REJECT,
    table_name: null,
    source_offset: 995 + index,
    detail: `It has ${index} bytes`,
  }));
  await schema.write({}, { to, rejects });
  expect(await schema.database.position(0)).toEqual(to);
  expect(await selectRejects(schema.postgres.query, schema.name, {}, 99)).toEqual(rejects.toReversed());
  expect(await summarizeRejects(schema.postgres.query, schema.name, {})).toMatchObject({
    total: 11,
    kinds: [{ kind: 'It has N bytes' }],
  });
  await schema.apply({ pages: table({ events }), pages_url_window_start_idx: table({ mean: { mean: 'n' } }) });
});

test('LATIN1 is refused before anything is made, and SQL_ASCII keeps any text', async () => {
  const latin = new Schema(await newDatabase({ encoding: 'LATIN1' }));
  await expect(latin.database.definition()).rejects.toThrow(/encoded as LATIN1.*needs UTF8/);
  await expect(latin.prepare({ pages: table({ events }) })).rejects.toThrow(OperatorError);
  await latin.close();

  const schema = await newSchema(
    { страницы: table({ opener: { first: 'uuid' } }) },
    { url: await newDatabase({ encoding: 'SQL_ASCII' }) },
  );
  await schema.write({ страницы: [onDay(0, { url: '😀', opener: 'é', _opener_at: 1 })] });
  await schema.write({}, { forgotten: [{ request: 'request', visitor: 'é' }] });
  expect(await schema.sql('select url, opener from $schema."страницы"')).toEqual([['😀', '']]);
});

test('each SQLSTATE is waited out or reported as its class says, and only a changed table is blamed on that', async () => {
  const { postgres } = await newSchema({ pages: table({ events }) });
  const outcomeOf = async (code, more = '') => {
    const error = await postgres
      .query(`do $$ begin raise 'No' using errcode = '${code}' ${more}; end $$`)
      .catch((it) => it);
    if (error instanceof UnavailableError) return 'passes';
    expect([error.constructor, error.message]).toEqual([OperatorError, expect.stringContaining(`SQLSTATE ${code}`)]);
    return error.message.includes('by hand') ? 'by hand' : 'reported';
  };
  const expected = {
    passes: ['08006', '23514', '25006', '53100', '55P03', '57P01', '58030', 'XX000'],
    'by hand': ['42P01', '42703'],
    reported: ['0A000', '22003', '42501', '54000', '55000', 'XX001', 'ZZ123'],
  };
  for (const [outcome, codes] of Object.entries(expected))
    for (const code of codes) expect([code, await outcomeOf(code)]).toEqual([code, outcome]);
  expect(await outcomeOf('23514', ", constraint = 'theirs'")).toBe('reported');
});
