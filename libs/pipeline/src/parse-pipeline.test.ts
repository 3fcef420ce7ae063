import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '@windrow/runtime';
import { parse } from 'yaml';
import { loadPipeline, parsePipeline } from './index';

const ROOT = join(__dirname, '../../..');
const SOUND = `name: shop
input: { topics: [clicks], visitor: uuid }
fields:
  city: { type: text, default: Zürich }
tables:
  cities:
    groupBy: [city]
    window: { tumbling: 1m }
    columns:
      views: { count: events }
`;
const PLAN = parsePipeline(SOUND, 'shop.yaml');

describe('parsePipeline', () => {
  test('reports faults of shape and of meaning together, in order, each at its place', () => {
    const text = SOUND.replace('[city]', '[cty]')
      .replace('1m }', '1m, grase: 5s }')
      .replace('events', 'events, where: { city: [] }');
    expect(() => parsePipeline(`${text}flushEvery: 5\n`, 'shop.yaml')).toThrow(
      new UsageError(
        [
          'shop.yaml:7:15: Unknown field "cty". Did you mean "city"?',
          'shop.yaml:8:29: Unknown key "grase". Did you mean "grace"?',
          'shop.yaml:10:46: An empty list matches nothing. Give at least one value.',
          'shop.yaml:11:13: flushEvery must be a whole number and ms, s, m, h or d (as in 30s), up to 3650d, but is 5.',
        ].join('\n'),
      ),
    );
  });

  test.each([
    ['# Nothing yet\n', 'shop.yaml:1:1: The file is empty.'],
    ['- a', 'shop.yaml:1:1: The pipeline must be a mapping'],
    [SOUND.replace(/ +window.*\n/, ''), 'shop.yaml:6:3: tables.cities needs the key "window".'],
    [`${SOUND}name: other`, 'shop.yaml:11:1: This key is written twice.'],
    [`${SOUND}---\n${SOUND}`, 'shop.yaml:11:1: A file holds one pipeline.'],
    [SOUND.replace('  city', '\tcity'), 'shop.yaml:4:1: YAML is indented with spaces.'],
    [SOUND.replace('Zürich', '*all'), 'shop.yaml:4:32: The alias *all needs an anchor'],
    [`${SOUND}predicates: &p { a: *p }`, 'shop.yaml:11:21: The alias *p needs an anchor'],
    [SOUND.replace('Zürich', '“Zürich”'), 'shop.yaml:4:32: These are typographic quotes.'],
    [`${SOUND}predicates: ${'['.repeat(5000)}${']'.repeat(5000)}`, 'This is nested too deep.'],
  ])('explains broken file %#', (text, message) => {
    expect(() => parsePipeline(text, 'shop.yaml')).toThrow(message);
  });

  test.each(['01234', '1.10', '12345678901234567890', '1e3'])('keeps the number %s as written for text', (number) => {
    expect(parsePipeline(SOUND.replace('Zürich', number), 'shop.yaml').fields[1].default).toBe(number);
  });

  test('keeps a no-break space, and typographic quotes, inside straight quotes', () => {
    expect(parsePipeline(SOUND.replace('Zürich', '"“a\u00a0b”"'), 'shop.yaml').fields[1].default).toBe('“a\u00a0b”');
  });

  test('blames a tab alone, and not the lines that it upsets', () => {
    expect(() => parsePipeline(SOUND.replace('    window', '\twindow'), 'shop.yaml')).toThrow(
      new UsageError('shop.yaml:8:1: YAML is indented with spaces. Replace the tab.'),
    );
  });

  test('reads JSON', () => {
    expect(parsePipeline(JSON.stringify(parse(SOUND), null, '\t'), 'shop.json')).toEqual(PLAN);
  });

  test('follows anchors and merges', () => {
    const text = `${SOUND.replace('cities:', 'cities: &cities')}  all: { <<: *cities, groupBy: [] }`;
    expect(parsePipeline(text, 'shop.yaml').tables[1]).toEqual({ ...PLAN.tables[0], name: 'all', groupBy: [] });
  });

  test.each(['pipeline-file.md', 'fields.md'])('compiles the example in %s', (page) => {
    const [, example] = /```yaml\n([^]*?)```/.exec(readFileSync(join(ROOT, 'docs', page), 'utf8'));
    expect(parsePipeline(example, page).name).toBe('shop');
  });
});

describe('loadPipeline', () => {
  const directory = mkdtempSync(join(tmpdir(), 'windrow-pipeline-'));
  afterAll(() => rmSync(directory, { recursive: true }));

  function load(bytes) {
    writeFileSync(join(directory, 'shop.yaml'), bytes);
    return loadPipeline(join(directory, 'shop.yaml'));
  }

  test.each(readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.yaml')))('loads %s', async (name) => {
    expect((await loadPipeline(join(ROOT, 'examples', name))).tables).not.toHaveLength(0);
  });

  test.each([
    ['a byte-order mark and CRLF', Buffer.from(`\ufeff${SOUND.replaceAll('\n', '\r\n')}`)],
    ['a code fence', `\`\`\`yaml\n${SOUND}\`\`\`\n`],
    ['the spaces of a web page', SOUND.replaceAll(' ', '\u00a0').replace('uuid', 'uuid\u200b')],
    ['accents apart from their letters', SOUND.normalize('NFD')],
    ['UTF-16', Buffer.from(`\ufeff${SOUND}`, 'utf16le')],
    ['big-endian UTF-16 without a mark', Buffer.from(SOUND, 'utf16le').swap16()],
  ])('reads %s', async (_, bytes) => {
    expect(await load(bytes)).toEqual(PLAN);
  });

  test.each([
    ['shop.yaml:4: This line is not UTF-8. Save the file as UTF-8.', () => load(Buffer.from(SOUND, 'latin1'))],
    ['The file has over 1048576 bytes.', () => load(SOUND.padEnd(2 ** 20 + 1))],
    ['There is no such file.', () => loadPipeline(join(directory, 'absent.yaml'))],
    ['This is a directory.', () => loadPipeline(directory)],
  ])('refuses with: %s', async (message, attempt) => {
    const error = await attempt().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message);
  });
});
