import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { OperatorError, UsageError } from '@windrow/runtime';
import { readEventFile } from './index';

const directory = mkdtempSync(join(tmpdir(), 'windrow-files-'));
const path = join(directory, 'events');
afterAll(() => rmSync(directory, { recursive: true }));

async function chunksOf(file, options?) {
  const chunks = [];
  for await (const chunk of readEventFile(file, options)) chunks.push(chunk);
  return chunks;
}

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
    const options = { expectedKeys: ['session_id', 'url'] };
    expect(await read('Session ID,URL,url\ns,a,b', options)).toEqual(['2: {"session_id":"s","URL":"a","url":"b"}']);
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
    [':3: This row looks like totals', 'a,time,n\nu,2026-01-05,2\nTotal,,2'],
    [':1: Two columns are named "a".', 'a,a\n1,2'],
    [':1: Read as CSV, this first row should name the columns', 'Report,\na,b\n1,2'],
    [':3: This line is not UTF-8.', Buffer.from('a\nBern\nZürich\n', 'latin1')],
    [':3: The JSON that starts here is never closed.', '[\n{"a":1},\n{"a":'],
    [':1: The JSON that starts here is never closed.', '[\n{"a":1}'],
    [':2: The JSON has "}" where "]" should be.', '[\n{"a":[1}\n]'],
    [':2: A JSON string on this line has no closing quote.', '[\n{"a":"x}\n]'],
    [':2: What starts here runs on for over 16 MiB.', `{"a":1}\n${'x'.repeat(17 << 20)}`],
    [': The gzip data is damaged or cut short', gzipSync('{"a":1}\n').subarray(0, -5)],
    [': The file starts as UTF-16, but is damaged', Buffer.from('\ufeffa,b', 'utf16le').subarray(0, -1)],
    [': The file is a zip archive or an Excel workbook.', 'PK\x03\x04'],
  ])('stops with %s', async (message, content) => {
    const error = await read(content, { expectedKeys: ['a'] }).catch((thrown) => thrown);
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
