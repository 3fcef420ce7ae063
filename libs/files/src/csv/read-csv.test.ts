import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { parseTimeMs } from '@windrow/events';
import fc from 'fast-check';
import { readNumber } from '../../../events/src/spellings/number-spellings';
import { readTime } from '../../../events/src/spellings/time-spellings';
import { readEventFile } from '../index';

const TYPES = { uuid: 'text', time: 'text', price: 'decimal', items: 'integer', paid: 'boolean', 'geo.city': 'text' };
const expected = {
  visitor: ['uuid'],
  time: ['time'],
  id: [],
  alternatives: Object.keys(TYPES).map((key) => [key]),
  types: new Map(Object.entries(TYPES)),
};

async function eventsOf(path, options) {
  const events = [];
  for await (const chunk of readEventFile(path, { expected, ...options })) events.push(...chunk.events);
  return events.map((event) => JSON.parse(event));
}

const read = (text, options = {}) => eventsOf('-', { stdin: Readable.from([Buffer.from(text)]), ...options });

async function column(key, cells, { delimiter = ';', ...options } = {}) {
  const text = [`uuid${delimiter}${key}`, ...cells.map((cell) => `ann${delimiter}"${cell}"`)].join('\n');
  return (await read(text, options)).map((event) => event[key]);
}

describe('the rows around a table', () => {
  const [HEADER, ANN, BOB] = ['uuid,time,items', 'ann,2026-01-05,1', 'bob,2026-01-06,'];

  test.each([
    ['a title', ['Shop report,,', ',,', HEADER, ANN, BOB]],
    ['details of the export', ['# Sorted by; time', 'Key,uuid', HEADER, ANN, BOB]],
    ['group names', ['Who,,How many', HEADER, ANN, BOB]],
    ['a code fence', ['```csv', HEADER, ANN, BOB, '```']],
    ['a second header', [HEADER, ANN, `\ufeff${HEADER}`, BOB]],
    ['a count of rows', [HEADER, ANN, BOB, '(2 rows)', '\x1a']],
    ['totals', [HEADER, ANN, BOB, 'Total,,1']],
    ['totals with their label further in', [HEADER, ANN, BOB, ',Grand total,1']],
  ])('%s changes nothing', async (_, lines) => {
    expect(await read(lines.join('\r\n'))).toEqual([
      { uuid: 'ann', time: '2026-01-05', items: '1' },
      { uuid: 'bob', time: '2026-01-06', items: '' },
    ]);
  });

  test('a visitor may be called Total', async () => {
    expect(await read(`${HEADER}\nTotal,2026-01-05,`)).toHaveLength(1);
  });

  test('what is left out or assumed is noted', async () => {
    const notes = [];
    await read('Report\nuuid,time,itms,price,geo\nann,46027,1,,\nTotal,,1,,', {
      onNote: (...note) => notes.push(note),
    });
    expect(notes.sort()).toEqual([
      [2, 'The header has no column for items, paid.'],
      [3, "Times such as 46027 are read as a spreadsheet's days: this is 2026-01-05T00:00:00."],
      [4, 'This row of totals is left out.'],
    ]);
  });
});

describe('numbers', () => {
  test.each([
    ['12,5', '12.5'],
    ['0,125', '0.125'],
    ['1,234.5', '1234.5'],
    ['1.234,5', '1234.5'],
    ['1,234,567', '1234567'],
    ['12,34,567', '1234567'],
    ['1\u202f234,5', '1234.5'],
    ["1'234.50", '1234.50'],
    ['1,5E+03', '1.5E+03'],
    ['(12.25)', '-12.25'],
    ['12.25-', '-12.25'],
    ['\u221212', '-12'],
    ['-$5', '-5'],
    ['($1,200.00)', '-1200.00'],
    ['59,90 €', '59.90'],
    ['０．５', '0.5'],
    ['NULL', ''],
    ['#N/A', ''],
    ['NaN', ''],
  ])('%s is %j', async (cell, number) => {
    expect(await column('price', [cell])).toEqual([number]);
  });

  test.each(['12%', '1,2,3', '1.2.3', '12 34', '5²', '-(5)', 'about 5', '#DIV/0!', '5$5'])(
    '%s is left for the pipeline to refuse',
    async (cell) => expect(await column('price', [cell])).toEqual([cell]),
  );

  test.each([
    ['a later cell', 'price', ['1,234', '0,5'], {}, '1.234'],
    ['a later cell', 'price', ['1,234', '0.5'], {}, '1234'],
    ['a later cell', 'price', ['1.234', '0,5'], { delimiter: ',' }, '1234'],
    ['the flag', 'price', ['1,234'], { decimal: 'comma' }, '1.234'],
    ['the flag, above all', 'price', ['1,234', '0,5'], { decimal: 'point' }, '1234'],
    ['the delimiter', 'price', ['1.234'], { delimiter: ',' }, '1.234'],
    ['the type', 'items', ['1,234'], { delimiter: ',' }, '1234'],
  ])('%s settles the %s %j', async (_, key, cells, options, first) => {
    expect((await column(key, cells, options))[0]).toBe(first);
  });

  test("another column settles a number, but not against its own column's cells", async () => {
    expect((await read('uuid;items;price\nann;1.200;0,5'))[0].items).toBe('1200');
    expect((await read('uuid;items;price\nann;1.000.000;1.200\nbob;;0.5'))[0].price).toBe('1.200');
  });

  test.each([
    ['price', ['1,234'], ',', '--decimal point for 1234, or --decimal comma for 1.234.'],
    ['price', ['1.234'], ';', '--decimal point for 1.234, or --decimal comma for 1234.'],
    ['items', ['48.000'], '\t', '--decimal point for 48.000, or --decimal comma for 48000.'],
    ['price', ['1.234', '0.5', '0,5'], ',', '--decimal point'],
  ])('the %s %j asks for the flag', async (key, cells, delimiter, advice) => {
    await expect(column(key, cells, { delimiter })).rejects.toThrow(
      `standard input:2: The ${key} "${cells[0]}" is ambiguous. Add ${advice}`,
    );
  });

  test('two currencies are not added up', async () => {
    await expect(column('price', ['$5', '€5'])).rejects.toThrow(':3: The column price mixes $ and €.');
  });

  test('what Intl writes for a locale reads back under its mark', () => {
    const marks = { 'en-US': 'point', 'en-IN': 'point', 'de-CH': 'point', de: 'comma', fr: 'comma', sv: 'comma' };
    const formats = Object.entries(marks).map(([locale, mark]) => [new Intl.NumberFormat(locale), mark]);
    const property = fc.property(fc.integer(), (thousandths) =>
      formats.every(([it, mark]) => Number(readNumber(it.format(thousandths / 1000)).get(mark)) === thousandths / 1000),
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('times', () => {
  const instants = async (cells, options?) => (await column('time', cells, options)).map(parseTimeMs);

  test.each([
    ['31/01/2026 14:05', '2026-01-31T14:05Z'],
    ['1/31/2026 2:05:09 PM', '2026-01-31T14:05:09Z'],
    ['1/31/26, 12:05\u202fam', '2026-01-31T00:05Z'],
    ['03/03/2026', '2026-03-03T00:00Z'],
    ['03.04.2026 9:05', '2026-04-03T09:05Z'],
    ['2026/1/5 14:05:09.250', '2026-01-05T14:05:09.250Z'],
    ['2026年1月5日 14:05', '2026-01-05T14:05Z'],
    ['05-Jan-26', '2026-01-05T00:00Z'],
    ['January 5th, 2026 at 2:05 p.m.', '2026-01-05T14:05Z'],
    ['Mon, 05 Jan 2026 14:05:09 GMT', '2026-01-05T14:05:09Z'],
    ['Mon Jan 05 2026 14:05:09 GMT+0100 (Central European Standard Time)', '2026-01-05T13:05:09Z'],
    ['Mon Jan  5 14:05:09 UTC 2026', '2026-01-05T14:05:09Z'],
    ['05/Jan/2026:14:05:09 -0500', '2026-01-05T19:05:09Z'],
    ['20260105140509', '2026-01-05T14:05:09Z'],
    ['46027,58690972', '2026-01-05T14:05:09Z'],
  ])('%s is %s', async (cell, iso) => {
    expect(await instants([cell])).toEqual([Date.parse(iso)]);
  });

  test.each(['30/02/2026', '5 Jan 2026 14:05 CST', '5 Jan 2026 14:05 PM', '14:05', '5 Jan', '1767614400', '12345'])(
    '%s is left as it is',
    async (cell) => expect(await column('time', [cell])).toEqual([cell]),
  );

  test.each([
    [['03/04/2026', '13/04/2026'], {}, '2026-04-03'],
    [['03/04/2026', '03/13/2026'], {}, '2026-03-04'],
    [['03/04/2026'], { dateOrder: 'mdy' }, '2026-03-04'],
    [['26/01/05'], { dateOrder: 'ymd' }, '2026-01-05'],
  ])('%j with %j starts on %s', async (cells, options, date) => {
    expect((await column('time', cells, options))[0]).toBe(date);
  });

  test.each([
    [['03/04/2026'], 'is ambiguous. Add --date-order dmy for 2026-04-03, or --date-order mdy for 2026-03-04.'],
    [['03/04/2026', '13/04/2026', '04/13/2026'], 'is ambiguous.'],
    [['26/01/05'], '--date-order dmy for 2005-01-26, or --date-order ymd for 2026-01-05.'],
    [['1.76761E+12'], 'A spreadsheet has rounded this time to 1.76761E+12'],
  ])('%j stops the reading', async (cells, message) => {
    await expect(column('time', cells)).rejects.toThrow(message);
  });

  test('what Intl writes for a locale reads back under its order', () => {
    const orders = { 'en-US': 'mdy', 'en-GB': 'dmy', de: 'dmy', nl: 'dmy', ja: 'ymd' };
    const formats = Object.entries(orders).flatMap(([locale, order]) =>
      ['short', 'medium'].slice(0, locale === 'nl' ? 1 : 2).map((dateStyle) => {
        return [new Intl.DateTimeFormat(locale, { dateStyle, timeStyle: 'medium', timeZone: 'UTC' }), order];
      }),
    );
    const property = fc.property(fc.integer({ min: 946_684_800, max: 4_000_000_000 }), (seconds) =>
      formats.every(([it, order]) => parseTimeMs(readTime(it.format(seconds * 1000)).get(order)) === seconds * 1000),
    );
    fc.assert(property, { seed: 2, numRuns: 200 });
  });

  test('a file is read ahead for a date that settles the others', async () => {
    const text = `uuid,time,rest\n${`ann,03/04/2026,"${'x'.repeat(1000)}"\n`.repeat(1050)}ann,13/04/2026,\n`;
    const directory = mkdtempSync(join(tmpdir(), 'windrow-csv-'));
    writeFileSync(join(directory, 'events.csv'), text);
    const events = await eventsOf(join(directory, 'events.csv'), {}).finally(() =>
      rmSync(directory, { recursive: true }),
    );
    expect(events.map(({ time }) => time)).toEqual([...Array(1050).fill('2026-04-03'), '2026-04-13']);
  });
});

test('text keeps its spelling, but for loose accents and the formula that guards leading zeros', async () => {
  const events = await read('uuid;geo.city\n="007";Zu\u0308rich\n1,234;NULL');
  expect(events.map(Object.values)).toEqual([
    ['007', 'Zürich'],
    ['1,234', 'NULL'],
  ]);
});

test('visitors that a spreadsheet has rounded into one are refused', async () => {
  await expect(read('uuid\n1.23457E+18')).rejects.toThrow(':2: A spreadsheet has rounded this uuid');
});
