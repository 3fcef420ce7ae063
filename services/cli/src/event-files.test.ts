import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PipelineDriver } from '@windrow/in-memory';
import { parsePipeline } from '@windrow/pipeline';
import { eventsOfFiles, inTimeZone, readThrough } from './event-files';

const directory = mkdtempSync(join(tmpdir(), 'windrow-event-files-'));
const file = join(directory, 'events');
afterAll(() => rmSync(directory, { recursive: true }));

/** Gives the values of the field `value` that a pipeline reads from the text, the events, and all that was said. */
async function read(text, { input = { visitor: 'uuid' }, fields = { value: 'text' }, ...conventions } = {}) {
  const tables = { t: { groupBy: [], window: { tumbling: '1s' }, columns: { value: { first: 'value' } } } };
  const definition = { name: 'shop', input: { topics: ['in'], ...input }, fields, tables };
  const plan = inTimeZone(parsePipeline(JSON.stringify(definition), 'shop'), conventions);
  const said = [];
  jest.spyOn(console, 'error').mockImplementation((line) => said.push(line.replace(file, '')));
  writeFileSync(file, text);
  await readThrough(plan, [file], conventions);
  const events = [];
  for await (const chunk of eventsOfFiles(plan, [file], conventions)) events.push(...chunk);
  const driver = await PipelineDriver.open(plan, { nowMs: Date.now() });
  await driver.send(events.map(({ json }) => json));
  await driver.drain();
  const visitors = events.map(({ visitor }) => visitor?.toString());
  return { values: driver.rows('t').map(({ value }) => value), visitors, events, said };
}

const at = (second) => `2026-01-05T00:00:0${second}Z`;
const table = (cells, title = 'value') =>
  [`uuid;timestamp;${title}`, ...cells.map((it, n) => `a;${at(n)};${it}`)].join('\n');

test.each([
  ['boolean', ['t', 'No', '1', 'FALSCH', '\\N'], [true, false, true, false, null]],
  ['decimal', ['0.5', 'NaN', '1.250', '-3', '1,000.5'], ['0.5', null, '1.25', '-3', '1000.5']],
  ['decimal', ['1.250', '0,5'], ['1250', '0.5']],
  ['text', ['NULL', 'a\\b', '"x ""y"""', 'Zürich'], ['NULL', 'a\\b', 'x "y"', 'Zürich']],
])('a %s reads %j', async (type, cells, values) => {
  expect(await read(table(cells), { fields: { value: type } })).toMatchObject({ values, said: [] });
});

test('a path leads into a cell of JSON', async () => {
  const fields = { value: { type: 'decimal', from: 'properties.revenue' } };
  const text = table(['"{""revenue"":19.99}"', '{"revenue":5}', '{'], 'properties');
  expect(await read(text, { fields })).toMatchObject({ values: ['19.99', '5', null], said: [] });
});

test('a zone places only the times that have none', async () => {
  const cells = ['2026-01-05', '5 Jul 2026 12:00:30', '2026-07-05T12:00Z', '5 Jul 2026 12:00 +01', '20260105'];
  const utc = ['01-04T23:00', '07-05T10:00:30', '07-05T12:00', '07-05T11:00', '01-04T23:00'];
  const { events } = await read(`uuid,timestamp\n${cells.map((it) => `a,${it}\n`).join('')}`, {
    timeZone: 'Europe/Paris',
  });
  expect(events.map(({ timeMs }) => timeMs)).toEqual(utc.map((it) => Date.parse(`2026-${it}Z`)));
});

test('NULL is no visitor, and no id', async () => {
  const text = [
    'uuid,n,timestamp,value',
    ...['NULL,1', '\\N,2', 'Nan,NULL', 'Nan,NULL'].map((it, n) => `${it},${at(n)},x`),
  ];
  expect(await read(text.join('\n'), { input: { visitor: 'uuid', id: 'n' } })).toMatchObject({
    values: ['x', 'x'],
    visitors: [undefined, undefined, 'Nan', 'Nan'],
    said: [
      ':2: NULL in the column uuid is read as no value, here and below.',
      ':4: NULL in the column n is read as no value, here and below.',
      ':2: invalid: The event has no uuid, which names its visitor.',
      ':3: invalid: The event has no uuid, which names its visitor.',
    ],
  });
});

describe('absent columns', () => {
  const who = { type: 'text', from: ['anonymous_id', 'uuid'] };
  const ofQuery = { query: { type: 'map', derive: 'query' }, value: { type: 'text', from: 'query.utm_source' } };

  test.each([
    ['a fallback', { input: { visitor: 'who' }, fields: { who, value: 'text' } }, table(['x']), undefined],
    ['a key of a map', { fields: ofQuery }, table(['/?utm_source=x'], 'url'), undefined],
    ['no visitor', { input: {} }, `Report\n\nTimestamp,Value\n${at(0)},x`, undefined],
    ['an optional visitor', { input: { visitor: 'user', anonymous: true } }, table(['x']), 'user'],
    ['all fallbacks', { fields: { value: 'text', z: { type: 'text', from: ['a', 'b'] } } }, table(['x']), 'a or b'],
  ])('with %s', async (_, options, text, absent) => {
    const said = absent ? [`:1: The header has no column for ${absent}.`] : [];
    expect(await read(text, options)).toMatchObject({ values: ['x'], said });
  });
});

describe('a file with no header', () => {
  const text = `7,ann,${at(0)},x,more\n8,bob,${at(1)},y,more\n`;
  const columns = ['', 'uuid', 'timestamp', 'value'];

  test.each([
    [text, { visitor: 'uuid' }],
    [text, {}],
    ['ann,view\nbob,view\ncy,view\n', {}],
  ])('is told from its values (%#)', async (content, input) => {
    await expect(read(content, { input })).rejects.toThrow(/:1: The file has no header.*--columns/);
  });

  test.each([
    ['commas', text],
    ['a header that is there after all', `n,uuid,timestamp,value,rest\n${text}`],
    [
      'tabs, and quotes that are text',
      `"Hi" there\tann\t${at(0)}\tx\t{"a":1,"b":2}\n"Hi\tbob\t${at(1)}\ty\t{"a":1,"b":2}`,
    ],
  ])('is read by the names that are given, with %s', async (_, content) => {
    expect(await read(content, { columns })).toMatchObject({ values: ['x', 'y'], visitors: ['ann', 'bob'], said: [] });
  });

  test.each([
    [[...columns, 'a', 'b'], ':1: This row has 5 cells, but --columns names 6.'],
    [['a', 'b'], ': --columns has no column "uuid", which names the visitor.'],
    [['uuid', 'uuid'], ': Two columns are named "uuid".'],
  ])('is refused with the names %j', async (names, message) => {
    await expect(read(text, { columns: names })).rejects.toThrow(file + message);
  });
});

test.each(['1.23457E+18;2026-01-05;1', 'a;03/04/2026;1', 'a;2026-01-05;1.234', 'a;2026-01-05'])(
  'reading through a file finds the fault in %s',
  async (row) => {
    const plan = parsePipeline(
      '{ name: shop, input: { topics: [in], visitor: uuid }, fields: { value: decimal }, tables: { t: ' +
        '{ groupBy: [], window: { tumbling: 1h }, columns: { n: { sum: value } } } } }',
      'shop',
    );
    writeFileSync(file, `${table(['1'])}\n${row}`);
    await expect(readThrough(plan, [file], {})).rejects.toThrow(`${file}:3: `);
  },
);
