import fc from 'fast-check';
import { parseTimeMs, readTimeMs } from './times';

const SEEDED = { seed: 20260105, numRuns: 3000 };
const read = (text) => readTimeMs(Buffer.from(`1${text}1`), 1, 1 + Buffer.byteLength(text));
const pad = (value) => String(value).padStart(2, '0');
const instants = fc.integer({ min: Date.UTC(2000, 0), max: Date.UTC(5000, 0) });

test('ISO times in any zone agree with Date', () => {
  fc.assert(
    fc.property(instants, fc.constantFrom('+', '-'), fc.nat(23), fc.nat(59), (timeMs, sign, hours, minutes) => {
      const text = new Date(timeMs).toISOString().replace('Z', `${sign}${pad(hours)}:${pad(minutes)}`);
      expect(read(text)).toBe(Date.parse(text));
    }),
    SEEDED,
  );
});

test.each([1900, 2000, 2024, 2026, 2100])('only the days of the calendar of %i are dates', (year) => {
  for (let month = 0; month <= 13; month++) {
    for (let day = 0; day <= 32; day++) {
      const date = new Date(Date.UTC(year, month - 1, day));
      const isReal = date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
      expect(parseTimeMs(`${year}-${pad(month)}-${pad(day)}`)).toBe(isReal ? date.getTime() : undefined);
    }
  }
});

test('an epoch number means the same in every unit', () => {
  fc.assert(
    fc.property(instants, (timeMs) => {
      const seconds = `${Math.floor(timeMs / 1000)}.${String(timeMs % 1000).padStart(3, '0')}`;
      const spellings = [seconds, `${timeMs}`, `${timeMs}.9`, `${timeMs}999`, `${timeMs}999999`, `${seconds}e9`];
      expect(spellings.map(read)).toEqual(spellings.map(() => timeMs));
      expect(read(seconds.slice(0, -4))).toBe(timeMs - (timeMs % 1000));
    }),
    SEEDED,
  );
});

test.each([
  ['2026-01-05 12:30:15', '2026-01-05T12:30:15Z'],
  ['2026-01-05t12:30z', '2026-01-05T12:30:00Z'],
  ['2026-01-05 12:30:15.123999999 UTC', '2026-01-05T12:30:15.123Z'],
  ['2026-01-05 12:30:15,5+01', '2026-01-05T11:30:15.500Z'],
  ['2026-01-05 12:30:15 -0530', '2026-01-05T18:00:15Z'],
  ['20260105T123015Z', '2026-01-05T12:30:15Z'],
  ['2026-01-05T24:00:00Z', '2026-01-06T00:00:00Z'],
  ['2016-12-31T23:59:60Z', '2017-01-01T00:00:00Z'],
])('%s is %s', (text, expected) => {
  expect(read(text)).toBe(Date.parse(expected));
});

test.each([
  '03/04/2026',
  '2026-1-5',
  '2026-0105',
  '2026-01-05T',
  '2026-01-05T12',
  '2026-01-05T12:60',
  '2026-01-05T24:00:01',
  '2026-01-05T12:30:15.',
  '2026-01-05T12:30:15 EST',
  '2026-01-05 01:30:15 PM',
  '2026-01-05T12:30:15+24:00',
  '2026-01-05T12:30:15Z+01',
  '1e30',
])('%s is no time', (text) => expect(read(text)).toBeNaN());

test('a damaged time is no time, or else the one that Date reads in it', () => {
  const edits = fc.array(fc.tuple(fc.nat(30), fc.nat(2), fc.constantFrom(...'0123456789-+:.,TZe é\0')), {
    maxLength: 3,
  });
  const STRICT = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:[0-5]\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)$/;
  fc.assert(
    fc.property(instants, fc.constantFrom('Z', '+05:30'), edits, (instantMs, zone, changes) => {
      const characters = [...new Date(instantMs).toISOString().replace('Z', zone)];
      for (const [at, dropped, added] of changes) characters.splice(at, dropped, added);
      const text = characters.join('');
      const timeMs = read(text);
      // The bytes around it are no part of it.
      expect(timeMs).toBe(readTimeMs(Buffer.from(text), 0, Buffer.byteLength(text)));
      if (Number.isNaN(timeMs)) return;
      expect(Number.isSafeInteger(timeMs)).toBe(true);
      if (STRICT.test(text) && !text.includes('T24')) expect(timeMs).toBe(Date.parse(text));
    }),
    SEEDED,
  );
});
