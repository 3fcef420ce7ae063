import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { parse } from 'yaml';
import { checkAndCompile } from './compile-pipeline';
import { pipelineJsonSchema } from './json-schema';

const ROOT = join(__dirname, '../../..');
const schema = JSON.parse(JSON.stringify(pipelineJsonSchema()));
const fitsSchema = new Ajv({ strictTypes: false }).compile(schema);
const verdicts = (json) => ({ schema: fitsSchema(json), compiler: !Array.isArray(checkAndCompile(json)) });

const PIPELINE = {
  name: 'shop',
  input: { topics: ['clicks'], visitor: 'uuid' },
  fields: { url: 'text', n: { type: 'integer' } },
  predicates: { home: { url: '/' } },
  tables: { t: { groupBy: ['url'], window: { tumbling: '1m' }, columns: { c: { count: 'events' } } } },
  campaigns: { exposure: { url: '/a' }, conversion: { url: '/b' } },
};

function changed(path, value) {
  const json = JSON.parse(JSON.stringify(PIPELINE));
  const keys = path.split('.');
  const parent = keys.slice(0, -1).reduce((object, key) => object[key], json);
  parent[keys.at(-1)] = value;
  return JSON.parse(JSON.stringify(json));
}

test.each(['pipeline', 'input', 'field', 'table', 'window', 'column', 'campaigns'])(
  'it describes each key of %s',
  (name) => {
    const section = schema.definitions[name] ?? schema;
    const properties = Object.entries(section.properties ?? section.anyOf[1].properties);
    expect(properties.length).toBeGreaterThan(4);
    expect(properties.filter(([, { description }]) => !description)).toEqual([]);
  },
);

test('it offers defaults as they are written', () => {
  expect(schema.properties.flushEvery.default).toBe('5s');
  expect(schema.definitions.table.properties.write).toMatchObject({ default: 'updates', enum: ['updates', 'final'] });
});

test('the examples, and the pipeline of the manual, fit it', () => {
  const files = readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.yaml'));
  const manual = /```yaml\n([^`]*)/.exec(readFileSync(join(ROOT, 'docs/pipeline-file.md'), 'utf8'))[1];
  for (const text of [manual, ...files.map((name) => readFileSync(join(ROOT, 'examples', name), 'utf8'))]) {
    expect(verdicts(parse(text, { merge: true }))).toEqual({ schema: true, compiler: true });
  }
});

test.each([
  ['$schema', './pipeline.schema.json'],
  ['partitions', 256],
  ['tables', undefined],
  ['input.where', { or: [{ is: 'home' }, { not: { n: { gt: 1, lte: '5' } } }], url: ['/', 5] }],
  ['input.where', { url: { exists: false, words: 'red shoes' } }],
  ['tables.t.groupBy', []],
  ['tables.t.window', { hopping: '5m', every: '1m', grace: '0s', timeZone: 'Asia/Kolkata' }],
  ['tables.t.window', { tumbling: '1w' }],
  ['tables.t.window', { tumbling: '1mo', timeZone: 'Europe/Berlin' }],
  ['tables.t.window', { tumbling: '3mo' }],
  ['tables.t.columns.c', { mean: 'n', where: { is: 'home' } }],
])('it and the compiler accept %s: %j', (path, value) => {
  expect(verdicts(changed(path, value))).toEqual({ schema: true, compiler: true });
});

test.each([
  ['name', undefined],
  ['input', undefined],
  ['flushEvry', '1s'],
  ['flushEvery', '5 seconds'],
  ['flushEvery', 5],
  ['partitions', 257],
  ['input.topics', []],
  ['input.visitor', 5],
  ['input.split', false],
  ['fields.url', { type: 'text', from: { kafka: 'offset' } }],
  ['fields.url', { type: 'text', replace: ['a'] }],
  ['input.where', { url: { startWith: '/' } }],
  ['input.where', { and: [] }],
  ['fields', ['url']],
  ['fields.url', 'string'],
  ['fields.url', { type: 'text', derive: 'city' }],
  ['predicates.home', 'url'],
  ['tables.t.window', undefined],
  ['tables.t.window', { hopping: '5m' }],
  ['tables.t.window', { tumbling: '1m', session: '1m' }],
  ['tables.t.window', { tumbling: '2w' }],
  ['tables.t.window', { hopping: '1mo', every: '1d' }],
  ['tables.t.columns', {}],
  ['tables.t.columns.c', { count: 'rows' }],
  ['tables.t.columns.c', { percentile: 'url', at: 95 }],
  ['tables.t.columns.c', { sum: 'n', max: 'n' }],
  ['campaigns.exposure', undefined],
])('it and the compiler refuse %s: %j', (path, value) => {
  expect(verdicts(changed(path, value))).toEqual({ schema: false, compiler: false });
});
