import { runs } from '@windrow/testing';
import { TimeZone } from '@windrow/windows';
import fc from 'fast-check';
import { InvalidValue } from './invalid-value';
import { parseTimeFormat } from './spellings/time-format';
import { TimeReader } from './time-reader';

const NOON = Date.UTC(2026, 0, 15, 12);

function read(text, { zone, format } = {}) {
  const bytes = Buffer.from(text);
  return new TimeReader(() => zone && new TimeZone(zone), format).read(bytes, 0, bytes.length);
}

test.each([
  ['nginx and Apache', '15/Jan/2026:13:00:00 +0100'],
  ["Java's ZonedDateTime", '2026-01-15T13:00:00+01:00[Europe/Paris]'],
  ["Java's ZonedDateTime, without seconds", '2026-01-15T13:00+01:00[Europe/Paris]'],
  ["Java's Date", 'Thu Jan 15 12:00:00 UTC 2026'],
  ['Gson', 'Jan 15, 2026, 12:00:00\u202fPM'],
  ["JavaScript's Date", 'Thu Jan 15 2026 13:00:00 GMT+0100 (Central European Standard Time)'],
  ['HTTP', 'Thu, 15 Jan 2026 12:00:00 GMT'],
  ['mail', 'Thu, 15 Jan 2026 07:00:00 -0500'],
  ['Go', '2026-01-15 13:00:00.000000001 +0100 CET'],
  ['Go, with its monotonic clock', '2026-01-15 12:00:00 +0000 UTC m=+0.000012'],
  ['Ruby', '2026-01-15 13:00:00 +0100'],
  ['Python', '2026-01-15 13:00:00.000000+01:00'],
  ["Python's logging", '2026-01-15 12:00:00,000'],
  ["C's ctime", 'Thu Jan 15 12:00:00 2026'],
  ['Postgres', '2026-01-15 13:00:00+01'],
  ['BigQuery', '2026-01-15 12:00:00.000000 UTC'],
  ['Trino', '2026-01-15 13:00:00.000 Europe/Paris'],
  ['.NET', '1/15/2026 12:00:00 PM'],
  [".NET's serializer", `/Date(${NOON}+0100)/`],
  ['ISO 8601, basic', '20260115T120000Z'],
  ['MediaWiki', '20260115120000'],
  ['GA4', `${NOON}000`],
  ["nginx's $msec", `${NOON / 1000}.000`],
])('a time from %s is read', (_, text) => {
  expect(read(text)).toBe(NOON);
});

test.each([
  '05/01/2026 12:00',
  '2026-02-30 12:00',
  'Thu Jan 15 12:00:00 CST 2026',
  '2026-01-15 12:00 Mars/Olympus',
  'soon',
])('%s is refused, and not guessed', (text) => {
  expect(read(text)).toBeInstanceOf(InvalidValue);
});

test.each([
  ['yyMMddHH', '26011512'],
  ['dd/MM/yyyy HH:mm', '15/01/2026 12:00'],
  ["d MMMM yyyy 'at' h a", '15 January 2026 at 12 PM'],
  ['yyyy.MM.dd HHmmss.SSSXXX', '2026.01.15 130000.000+01:00'],
  ['dd/MM/yyyy', '2026-01-15T12:00:00Z'],
])('with the format %s, %s is read', (format, text) => {
  expect(read(text, { format })).toBe(NOON);
});

/** The plain twin prints what the reader reads, from the parts that Intl gives. */
const ZONES = ['UTC', 'America/St_Johns', 'Asia/Kathmandu', 'Europe/Paris', 'Australia/Lord_Howe'];
const PRINTERS = new Map(
  ZONES.map((timeZone) => {
    const parts = {
      year: 'numeric',
      month: '2-digit',
      day: '2-digit',
      hour: '2-digit',
      minute: '2-digit',
      second: '2-digit',
    };
    return [
      timeZone,
      new Intl.DateTimeFormat('en', {
        ...parts,
        timeZone,
        hourCycle: 'h23',
        timeZoneName: 'longOffset',
        weekday: 'short',
      }),
    ];
  }),
);
function partsOf(timeMs, zone) {
  const parts = Object.fromEntries(
    PRINTERS.get(zone)
      .formatToParts(timeMs)
      .map(({ type, value }) => [type, value]),
  );
  const name = 'JanFebMarAprMayJunJulAugSepOctNovDec'.substr(3 * (parts.month - 1), 3);
  const clock = `${parts.hour}:${parts.minute}:${parts.second}`;
  return {
    ...parts,
    name,
    clock,
    date: `${parts.year}-${parts.month}-${parts.day}`,
    offset: parts.timeZoneName.slice(3) || '+00:00',
    zone,
  };
}
const WITH_OFFSET = [
  (it) => `${it.day}/${it.name}/${it.year}:${it.clock} ${it.offset.replace(':', '')}`,
  (it) => `${it.date}T${it.clock}${it.offset}[${it.zone}]`,
  (it) => `${it.weekday}, ${it.day} ${it.name} ${it.year} ${it.clock} ${it.offset.replace(':', '')}`,
  (it) => `${it.weekday} ${it.name} ${it.day} ${it.year} ${it.clock} GMT${it.offset.replace(':', '')} (Some Time)`,
  (it) => `${it.date} ${it.clock} ${it.offset}`,
];
const LOCAL = [
  [(it) => `${it.date} ${it.clock}`],
  [(it) => `${it.weekday} ${it.name} ${String(Number(it.day)).padStart(2)} ${it.clock} ${it.year}`],
  [
    (it) =>
      `${it.name} ${Number(it.day)}, ${it.year} ${it.hour % 12 || 12}:${it.minute}:${it.second} ${it.hour < 12 ? 'AM' : 'PM'}`,
  ],
  [(it) => `${it.day}/${it.month}/${it.year.slice(2)} ${it.clock}`, 'dd/MM/yy HH:mm:ss'],
];
const times = fc.integer({ min: 946_771_200, max: 2_147_483_647 }).map((seconds) => seconds * 1000);

test("a time with an offset is the same instant whatever the pipeline's zone", () => {
  fc.assert(
    fc.property(times, fc.constantFrom(...ZONES), fc.constantFrom(...WITH_OFFSET), (timeMs, zone, print) => {
      expect(read(print(partsOf(timeMs, zone)), { zone: 'Asia/Tokyo' })).toBe(timeMs);
    }),
    runs(500),
  );
});

test('a local time is the first instant at which its zone shows it', () => {
  fc.assert(
    fc.property(times, fc.constantFrom(...ZONES), fc.constantFrom(...LOCAL), (timeMs, zone, [print, format]) => {
      const text = print(partsOf(timeMs, zone));
      const first = [3_600_000, 1_800_000, 0]
        .map((back) => timeMs - back)
        .find((it) => print(partsOf(it, zone)) === text);
      expect(read(text, { zone, format })).toBe(first);
    }),
    runs(500),
  );
});

test('any text, under any format, is a whole number of milliseconds or has a reason why not', () => {
  const pieces = [
    '2026',
    '26',
    '01',
    '31',
    '99',
    'Jan',
    'Thu',
    'PM',
    'UTC',
    'Europe/Paris',
    '+0100',
    ...'TZ-/:.,[]() é\0',
  ];
  const texts = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 30, size: 'max' });
  const formats = fc.string({ unit: fc.constantFrom(..."HhmsSaXE'([\\ -"), maxLength: 6 }).map((it) => `yyMMdd${it}`);
  fc.assert(
    fc.property(texts, fc.option(formats, { nil: undefined }), (text, format) => {
      const isUsable = format !== undefined && typeof parseTimeFormat(format) !== 'string';
      const timeMs = read(text, { format: isUsable ? format : undefined });
      expect(timeMs instanceof InvalidValue || Number.isInteger(timeMs) || timeMs === Infinity).toBe(true);
    }),
    runs(5000),
  );
});
