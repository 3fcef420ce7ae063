import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '@windrow/runtime';
import Ajv from 'ajv';
import { compilePipeline, loadPipeline, partsBeyondFirstFormat, planDifferences, warningsOf } from './index';
import { pipelineJsonSchema } from './json-schema';

const RATES = { file: 'rates.csv', key: 'currency', fields: { usd: 'decimal' } };
const RATE = { type: 'decimal', lookup: 'rates.usd', by: 'currency' };
const definitionWith = ({ rates = RATES, rate = RATE, input = {}, fields = {} } = {}) => ({
  name: 'shop',
  input: { topics: ['events'], visitor: 'uuid', ...input },
  lookups: { rates },
  fields: { currency: 'text', rate, ...fields },
  tables: { t: { groupBy: [], window: { tumbling: '1h' }, columns: { n: { count: 'events' } } } },
});
const directory = mkdtempSync(join(tmpdir(), 'windrow-lookups-'));
afterAll(() => rmSync(directory, { recursive: true }));

function load(content, rates = RATES) {
  writeFileSync(join(directory, 'rates.csv'), content);
  writeFileSync(join(directory, 'shop.json'), JSON.stringify(definitionWith({ rates })));
  return loadPipeline(join(directory, 'shop.json'));
}

const NAMES = { topic: 'rates', fields: { usd: 'decimal', name: 'text' } };
const NAME = { type: 'text', lookup: 'rates.name', by: 'currency' };

test.each([
  [{ rate: { ...RATE, lookup: 'rate.usd' } }, /Unknown lookup "rate". Did you mean "rates"/],
  [{ rate: { ...RATE, lookup: 'rates.us' } }, /has no field "us"/],
  [{ rate: { ...RATE, lookup: 'rates' } }, /Name a lookup and one of its fields/],
  [{ rate: { ...RATE, by: undefined } }, /needs "by"/],
  [{ rate: { ...RATE, by: 'curency' } }, /Unknown field "curency"/],
  [{ rate: { ...RATE, by: 'rate' } }, /A key is text or an integer/],
  [{ rate: { ...RATE, type: 'text' } }, /rates.usd is decimal/],
  [{ rate: { ...RATE, from: 'x' } }, /has lookup and from/],
  [{ rate: { type: 'text', by: 'currency' } }, /Only "lookup" takes "by"/],
  [{ rates: { ...RATES, topic: 'rates' } }, /has topic and file/],
  [{ rates: { ...RATES, key: undefined } }, /needs "key"/],
  [{ rates: { ...NAMES, key: 'currency' } }, /Only a file takes "key"/],
  [{ rates: { ...NAMES, topic: 'shop-summary' } }, /writes to "shop-summary" itself/],
  [{ rates: NAMES, fields: { currency: NAME } }, /cycle/],
  [{ rates: NAMES, fields: { name: NAME }, input: { time: 'name' } }, /cycle/],
  [{ rates: NAMES, fields: { name: NAME }, input: { id: 'name' } }, /The id cannot come from a lookup/],
  [{ rates: NAMES, fields: { name: NAME, uuid: { type: 'text', from: 'name', lower: true } } }, /The visitor cannot/],
])('%j is refused in one line', (change, message) => {
  expect(() => compilePipeline(definitionWith(change))).toThrow(message);
  expect(() => compilePipeline(definitionWith(change))).not.toThrow('\n');
});

test("the editor's schema takes a topic, or a file with its key", () => {
  const fits = new Ajv({ strictTypes: false }).compile(JSON.parse(JSON.stringify(pipelineJsonSchema())));
  const lookups = [RATES, NAMES, { ...NAMES, key: 'k' }, { file: 'f', fields: RATES.fields }, { ...NAMES, ...RATES }];
  expect(lookups.map((rates) => fits(definitionWith({ rates })))).toEqual([true, true, false, false, false]);
});

test('workers of the first format are kept from lookups, and other plans have no such key', () => {
  expect(partsBeyondFirstFormat(compilePipeline(definitionWith()))).toEqual(['lookups', 'fields.rate']);
  expect(compilePipeline({ ...definitionWith({ rate: 'text' }), lookups: {} })).not.toHaveProperty('lookups');
});

test('a lookup that no field reads is warned of', () => {
  expect(warningsOf(compilePipeline(definitionWith({ rate: 'text' })))).toEqual([
    expect.stringMatching(/^lookups.rates/),
  ]);
});

test.each([
  'Currency;USD;note\r\nGBP;1,25;x\r\nEUR;1,1;y\r\nEUR;1,1;z\r\n',
  '[{"currency":"EUR","usd":1.1},{"currency":"GBP","usd":"1.25"}]',
  '{"currency":"EUR","usd":1.10}\n{"currency":"GBP","usd":1.25}\n',
])('the rows of %j beside the pipeline file become part of the plan', async (content) => {
  expect((await load(content)).lookups[0].rows).toEqual([
    ['EUR', '1.1'],
    ['GBP', '1.25'],
  ]);
});

test('a change in a file is a difference that names it, and a change of order is none', async () => {
  const stored = JSON.parse(JSON.stringify(await load('currency,usd\nEUR,1.1\nGBP,1.25\n')));
  expect(planDifferences(stored, await load('currency,usd\nGBP,1.25\nEUR,1.1\n'))).toEqual([]);
  expect(planDifferences(stored, await load('currency,usd\nEUR,1.2\nGBP,1.25\n'))).toEqual([
    expect.stringMatching(/^lookups.rates.file: was rates.csv \(2 rows, checksum \w+\), is rates.csv \(2 rows/),
  ]);
});

test.each([
  ['currency,usd\nEUR,1\nEUR,2\n', /rates.csv:3: The key "EUR" has other values in line 2/],
  ['currency,usd\nEUR,much\n', /rates.csv:2: .*The field usd/],
  ['currency,usd\n,1\n', /rates.csv:2: .*no key/],
  ['code,usd\nEUR,1\n', /no column "currency", which is the lookup's key/],
  ['currency,dollars\nEUR,1\n', /No row has a value for usd/],
  ['currency,usd\n', /has no rows/],
])('the file %j is refused', async (content, message) => {
  await expect(load(content)).rejects.toThrow(message);
  await expect(load(content)).rejects.toThrow(UsageError);
});

test('a file that is missing, or too large, is refused', async () => {
  await expect(load('', { ...RATES, file: 'none.csv' })).rejects.toThrow(
    /^lookups.rates: .*none.csv: There is no such/,
  );
  const rows = Array.from({ length: 20_000 }, (_, index) => `key${index},1\n`);
  await expect(load(`currency,usd\n${rows.join('')}`)).rejects.toThrow(/256 KiB .* Put the rows in a Kafka topic/);
});
