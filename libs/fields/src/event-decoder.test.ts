import { isUtf8 } from 'node:buffer';
import { EventBatch, toJson } from '@windrow/events';
import fc from 'fast-check';
import { EventDecoder } from './event-decoder';
import { MAX_EVENT_BYTES } from './limits';

const ARRIVAL_MS = Date.UTC(2026, 0, 5, 12);
const INPUT = { visitor: 'uuid', time: 'timestamp', maxFutureMs: 3_600_000 };
const FIELDS = [
  { name: 'uuid', type: 'text', from: 'uuid' },
  { name: 'url', type: 'text', from: 'url' },
  { name: 'country', type: 'text', from: 'geo.country', default: 'unknown' },
  { name: 'amount', type: 'text', from: 'revenue' },
  { name: 'revenue', type: 'decimal', from: 'revenue' },
  { name: 'items', type: 'integer', from: 'items', default: 1 },
  { name: 'member', type: 'boolean', from: 'member' },
  { name: 'geo', type: 'map', from: 'geo' },
];

function setUp() {
  const batch = new EventBatch(FIELDS);
  const decoder = new EventDecoder(INPUT, FIELDS, batch);
  const add = (row, event, recordTimeMs = -1) => {
    const start = batch.text.length;
    return decoder.decode(row, start, batch.text.raw(Buffer.from(event)).length, recordTimeMs, ARRIVAL_MS);
  };
  const rowAt = (row) => ({
    ...Object.fromEntries(FIELDS.map(({ name, type }) => [name, toJson(type, batch.column(name).get(row))])),
    timeMs: batch.timesMs[row],
  });
  return { batch, add, rowAt };
}

function decode(event, recordTimeMs?) {
  const { add, rowAt } = setUp();
  return add(0, event, recordTimeMs) ?? rowAt(0);
}

const withMembers = (members) => decode(`{"uuid":"u",${members}}`);

describe('EventDecoder', () => {
  test('fills every column, several of them from one value', () => {
    const members = `"url":"\\/caf\\u00e9","geo":{"country":"Côte d'Ivoire"},"revenue":19.90,"items":"3","member":true`;
    expect(withMembers(`${members},"timestamp":"2026-01-05T11:00:00Z","ignored":["\\u0000"]`)).toEqual({
      uuid: 'u',
      url: '/café',
      country: "Côte d'Ivoire",
      amount: '19.90',
      revenue: '19.9',
      items: 3,
      member: true,
      geo: { country: "Côte d'Ivoire" },
      timeMs: Date.UTC(2026, 0, 5, 11),
    });
  });

  test.each(['"other":1', '"url":null,"revenue":null,"items":null,"geo":null', '"url":"","items":"","geo":{}'])(
    'gives null or the default for %s',
    (members) => {
      expect(withMembers(members)).toMatchObject({ url: null, revenue: null, geo: null, items: 1, country: 'unknown' });
    },
  );

  test('keeps a number as text digit for digit', () => {
    expect(decode('{"uuid":123456789012345678901234567890}').uuid).toBe('123456789012345678901234567890');
  });

  test('prefers a dotted key to a nested one', () => {
    expect(withMembers('"geo.country":"FR","geo":{"country":"DE"}').country).toBe('FR');
    expect(withMembers('"geo.country":"","geo":{"country":"DE"}').country).toBe('DE');
  });

  test('steps over a byte-order mark', () => {
    expect(decode('\ufeff{"uuid":"u"}').uuid).toBe('u');
  });

  test('writes equal maps as equal bytes, whether they come as objects or as text', () => {
    const { batch, add } = setUp();
    const geo = '{ "z": 1.50, "a": "old", "a": "\\u00e9", "n": null, "e": "", "__proto__": [ true, "x y" ] }';
    add(0, `{"uuid":"u","geo":${geo}}`);
    add(1, JSON.stringify({ uuid: 'u', geo }));
    const expected = '{"__proto__":"[true,\\"x y\\"]","a":"\xc3\xa9","z":"1.50"}';
    expect([batch.column('geo').get(0), batch.column('geo').get(1)]).toEqual([expected, expected]);
  });

  test("falls back on the record's time, and then on the arrival", () => {
    expect(decode('{"uuid":"u"}', ARRIVAL_MS - 5).timeMs).toBe(ARRIVAL_MS - 5);
    expect(decode('{"uuid":"u","timestamp":null}').timeMs).toBe(ARRIVAL_MS);
    expect(decode('{"uuid":"u"}', 0)).toBe(
      "The event has no timestamp, and its record's time is before the year 2000: 0",
    );
  });

  test('takes times from the start of 2000 to maxFuture after the arrival', () => {
    const [first, last] = [Date.UTC(2000, 0), ARRIVAL_MS + INPUT.maxFutureMs];
    expect(withMembers(`"timestamp":${first}`).timeMs).toBe(first);
    expect(withMembers(`"timestamp":${last}`).timeMs).toBe(last);
    expect(withMembers(`"timestamp":${first - 1}`)).toMatch('before the year 2000');
    expect(withMembers(`"timestamp":${last + 1}`)).toMatch('more than maxFuture ahead');
  });

  test.each([
    ['', 'The event is empty.'],
    ['{"uuid":"u"', 'The event is not valid JSON: {"uuid":"u"'],
    ['[1]', 'The event is not a JSON object: [1]'],
    ['{"uuid":""}', 'The event has no uuid, which names its visitor.'],
    ['{"uuid":[1]}', 'The field uuid is not text: [1]'],
    ['{"uuid":"a\\u0000"}', 'The field uuid holds a NUL character, which Postgres cannot store: "a\\u0000"'],
    ['{"uuid":"\\ud800"}', 'The field uuid is not valid UTF-8, or holds half of a surrogate pair: "\\ud800"'],
    ['{"uuid":"u","items":1.5}', 'The field items is not a whole number: 1.5'],
    ['{"uuid":"u","items":[1]}', 'The field items is not a number: [1]'],
    ['{"uuid":"u","member":"maybe"}', 'The field member is neither true nor false: "maybe"'],
    ['{"uuid":"u","geo":"FR"}', 'The field geo is not an object: "FR"'],
    ['{"uuid":"u","geo":{"\\u0000":1}}', expect.stringMatching(/^The field geo holds a NUL/)],
    ['{"uuid":"u","timestamp":"2025-02-30"}', expect.stringMatching(/^The time in timestamp is not .*"2025-02-30"$/)],
    [`{"uuid":"u","items":"${'😀'.repeat(99)}"}`, `The field items is not a number: "${'😀'.repeat(59)}...`],
  ])('says why %s is invalid', (event, reason) => {
    expect(decode(event)).toEqual(reason);
  });

  test('takes an event of the greatest size, and no larger', () => {
    const event = '{"uuid":"u"}'.padEnd(MAX_EVENT_BYTES);
    expect(decode(event).uuid).toBe('u');
    expect(decode(`${event} `)).toBe('The event has 1048577 bytes; the limit is 1048576.');
  });

  test("keeps all rows right when unescaping outgrows the batch's text", () => {
    const { add, rowAt } = setUp();
    add(0, '{"uuid":"first"}');
    add(1, `{"uuid":"${'\\n'.repeat(30_000)}","url":"\\tlast","items":"\\u0037"}`);
    expect(rowAt(0)).toMatchObject({ uuid: 'first', country: 'unknown' });
    expect(rowAt(1)).toMatchObject({ uuid: '\n'.repeat(30_000), url: '\tlast', items: 7 });
  });

  test('makes of any damaged event either a storable row or a storable reason', () => {
    const { batch, add } = setUp();
    const event = `{"uuid":"é\\u00e9","geo":{"country":"\\ud83d\\ude00","x":[1]},"revenue":-1.5e3,"timestamp":"2026-01-05 11:00"}`;
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }), (edits) => {
        const bytes = Buffer.from(event);
        for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
        batch.clear();
        const reason = add(0, bytes);
        const row = ['uuid', 'country', 'geo'].map((name) => batch.column(name).get(0)).join();
        expect(reason === undefined ? isUtf8(Buffer.from(row, 'latin1')) : reason.isWellFormed()).toBe(true);
        expect(reason ?? row).not.toContain('\0');
      }),
      { seed: 20260105, numRuns: 10_000 },
    );
  });
});
