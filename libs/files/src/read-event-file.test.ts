import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { OperatorError, UsageError } from '@windrow/runtime';
import fc from 'fast-check';
import { readEventFile } from './index';

const directory = mkdtempSync(join(tmpdir(), 'windrow-files-'));
const path = join(directory, 'events');
afterAll(() => rmSync(directory, { recursive: true }));

async function chunksOf(file, options?) {
  const chunks = [];
  for await (const chunk of readEventFile(file, options)) chunks.push(chunk);
  return chunks;
}

const expecting = (...keys) => ({
  expected: {
    visitor: [keys[0]],
    time: ['time'],
    id: [],
    alternatives: [],
    types: new Map(keys.map((key) => [key, 'text'])),
  },
});

/** Each event as `line: JSON`. */
async function read(content, options?) {
  writeFileSync(path, content);
  const chunks = await chunksOf(path, options);
  return chunks.flatMap(({ events, lines }) => events.map((event, index) => `${lines[index]}: ${event}`));
}

describe('readEventFile', () => {
  test.each([
    ['nothing', '', []],
    ['NDJSON with blank lines', '\n{"a":1}\n  \n{"a":2}', ['2: {"a":1}', '4: {"a":2}']],
    ['NDJSON with broken lines', '{"a":\n{"a":1}\noops\n', ['1: {"a":', '2: {"a":1}', '3: oops']],
    ['NDJSON that starts in mid-line', '1,"b":2}\n{"a":1}\n', ['1: 1,"b":2}', '2: {"a":1}']],
    ['an array', '[{"a":12345678901234567890},7,"]"]', ['1: {"a":12345678901234567890}', '1: 7', '1: "]"']],
    ['an array with an event a line', '[\n{"a":"\\"}"},\n{"a":[1]}\n]\n', ['2: {"a":"\\"}"}', '3: {"a":[1]}']],
    ['pretty objects', '{\n "a": 1\n}\n{\n "a": 2\n}', ['1: {\n "a": 1\n}', '4: {\n "a": 2\n}']],
    ['NDJSON with remarks', '```json\n// Exported\n{"a":1}\n```\n', ['3: {"a":1}']],
    ['lines cut out of an array', '{"a":1},\n{"a":2},\n', ['1: {"a":1}', '2: {"a":2}']],
    ['an array with remarks', '```\r[\r// One ]\r{"a":1},\r]\r```', ['4: {"a":1}']],
    ['CSV under a title', '[Report], March\n\na;b\n1,5;2,5', ['4: {"a":"1,5","b":"2,5"}']],
    ['a quote within a cell', 'a\tb\n27" screen\t1', ['2: {"a":"27\\" screen","b":"1"}']],
    ['events that were encoded twice', '"{\\"a\\":1}"\n', ['1: "{\\"a\\":1}"']],
    ['a delimiter of two bytes', 'sep=§\na§b\n£§2', ['3: {"a":"£","b":"2"}']],
    ['years for titles', 'shop,2025,2026\na1,5,6', ['2: {"shop":"a1","2025":"5","2026":"6"}']],
    ['a header alone', 'a,b\n', []],
    ['CSV', 'a,b\n"x\ny",007\n\n,\n"""", z \n', ['2: {"a":"x\\ny","b":"007"}', '6: {"a":"\\"","b":"z"}']],
    ['semicolons', '"a,b,c";d\n1,5;2', ['2: {"a,b,c":"1,5","d":"2"}']],
    ['tabs with empty cells', 'a\tb\tc\n\t2\t\n', ['2: {"a":"","b":"2","c":""}']],
    ['a declared delimiter', 'sep=:\na:b\n1:2', ['3: {"a":"1","b":"2"}']],
    ['columns without a title', ',a,\n0,x,\n1,y\n', ['2: {"a":"x"}', '3: {"a":"y"}']],
  ])('reads %s', async (_, content, expected) => {
    expect(await read(content)).toEqual(expected);
  });

  describe.each([
    ['NDJSON', (cities) => `\n${cities.map((city) => `{"city":"${city}"}`).join('\n')}`],
    ['JSON', (cities) => `[\n${cities.map((city) => `{"city":"${city}"}`).join(',\n')}]`],
    ['CSV', (cities) => `city\n${cities.map((city) => `"${city}"`).join('\n')}`],
  ])('%s of several blocks', (_, write) => {
    const cities = Array.from({ length: 2500 }, (_, index) => `${index} ${'Zürich😀'.repeat(40 + (index % 7))}`);
    const expected = cities.map((city, index) => `${index + 2}: {"city":"${city}"}`);

    test.each([
      ['plain', (text) => text],
      ['with a byte-order mark and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
      ['as UTF-16 without a mark', (text) => Buffer.from(text, 'utf16le')],
      ['as gzipped big-endian UTF-16', (text) => gzipSync(Buffer.from(`\ufeff${text}`, 'utf16le').swap16())],
    ])('reads the same %s', async (_, save) => {
      expect(await read(save(write(cities)))).toEqual(expected);
    });
  });

  test('matches CSV titles to the expected keys, an exact title first', async () => {
    const options = expecting('session_id', 'url');
    expect(await read('Session ID,URL,url\ns,a,b', options)).toEqual(['2: {"session_id":"s","URL":"a","url":"b"}']);
  });

  test.each([
    ['windows-1252', '805afc72', '€Zür'],
    ['windows-1251', 'cceef1eae2e0', 'Москва'],
    ['shift_jis', '955c8e86', '表紙'], // The second byte is a backslash in ASCII.
    ['windows-1251', Buffer.from('Zürich').toString('hex'), 'Zürich'],
  ])('reads %s when told to, unless the file is plainly UTF-8', async (encoding, hex, text) => {
    const content = Buffer.concat([Buffer.from('{"a":"'), Buffer.from(hex, 'hex'), Buffer.from('"}')]);
    expect(await read(content, { encoding })).toEqual([`1: {"a":"${text}"}`]);
  });

  test('stops unpacking a small file whose one line would fill the memory', async () => {
    const bomb = Buffer.concat(Array(4096).fill(gzipSync('x'.repeat(1 << 20))));
    await expect(read(Buffer.concat([gzipSync('{"a":1}\n'), bomb]))).rejects.toThrow('runs on for over 16 MiB');
  });

  test('makes of any damaged file either events or a message', async () => {
    const samples = ['a;time\n"x;""y";03/04/2026 1:05 PM\n', '[\n{"a":"\\"]"},\n{"a":[1]}\n]', '{"a":1}\n{"a":2}'];
    const piece = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('"\\{}[],;/\r\n\t\0')));
    const edits = fc.array(fc.tuple(fc.nat(40), fc.nat(2), piece), { maxLength: 4 });
    const property = fc.asyncProperty(fc.constantFrom(...samples), edits, async (sample, changes) => {
      const bytes = [...Buffer.from(sample)];
      for (const [at, dropped, added] of changes) bytes.splice(at, dropped, added);
      const options = { ...expecting('a', 'time'), stdin: Readable.from([Buffer.from(bytes)]) };
      await chunksOf('-', options).catch((error) => expect(error).toBeInstanceOf(OperatorError));
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test('reports progress in bytes as stored', async () => {
    const packed = gzipSync('{"a":1}\n'.repeat(300_000));
    writeFileSync(path, packed);
    const chunks = await chunksOf(path);
    expect(chunks.length).toBeGreaterThan(1);
    expect(chunks.at(-1)).toMatchObject({ bytesRead: packed.length, totalBytes: packed.length });
  });

  test('reads an endless pipe only as far as it is asked to, and then closes it', async () => {
    const stdin = new Readable({ read: () => stdin.push('{"a":1}\n'.repeat(1000)) });
    for await (const { bytesRead, totalBytes } of readEventFile('-', { stdin })) {
      expect(bytesRead).toBeLessThan(4 << 20);
      expect(totalBytes).toBeUndefined();
      break;
    }
    expect(stdin.destroyed).toBe(true);
  });

  test.each([
    [':3: This row has 3 cells, but the header has 2.', 'a,b\n1,2\n1,2,3\n'],
    [':3: This row has 1 cells, but the header has 2.', 'a,b\n1,2\n1'],
    [':3: A quote in this row is never closed.', 'a,b\n1,2\n"1,2\n3,4\n'],
    [':3: This row has a stray quote.', 'a,b\n1,2\n"1"x,2\n'],
    [':1: Two columns are named "a".', 'a,a\n1,2'],
    [':2: Read as CSV, the file has no column "a", which names the visitor.', 'Report,\nb,c\n1,2'],
    [':1: The header has 10001 columns; the limit is 10000.', `a${',b'.repeat(10_000)}`],
    [':1: The JSON has "/" where an event should be.', '[/* one */ {"a":1},\n{"a":2}]'],
    [
      ':3: This line is not UTF-8. Name the file\'s code page with --encoding: as windows-1252, it reads "Zürich".',
      Buffer.from('a\nBern\nZürich\n', 'latin1'),
    ],
    [':3: The JSON that starts here is never closed.', '[\n{"a":1},\n{"a":'],
    [':1: The JSON that starts here is never closed.', '[\n{"a":1}'],
    [':2: The JSON has "}" where "]" should be.', '[\n{"a":[1}\n]'],
    [':2: A JSON string on this line has no closing quote.', '[\n{"a":"x}\n]'],
    [':2: What starts here runs on for over 16 MiB.', `{"a":1}\n${'x'.repeat(17 << 20)}`],
    [': The gzip data is damaged or cut short', gzipSync('{"a":1}\n').subarray(0, -5)],
    [': The file starts as UTF-16, but is damaged', Buffer.from('\ufeffa,b', 'utf16le').subarray(0, -1)],
    [': The file is a zip archive or an Excel workbook.', 'PK\x03\x04'],
  ])('stops with %s', async (message, content) => {
    const error = await read(content, expecting('a')).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(OperatorError);
    expect(error.message).toMatch(path + message);
  });

  test.each([
    [join(directory, 'absent'), 'There is no such file.'],
    [directory, 'This is a directory. Name a file.'],
  ])('takes a wrong path for a wrong call (%#)', async (file, message) => {
    const error = await chunksOf(file).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toBe(`${file}: ${message}`);
  });
});
