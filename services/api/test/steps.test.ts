import { z } from 'zod';
import { pipeline } from '../../../libs/pipeline/src/builder/pipeline';
import { createTestDriver } from '../src';

const NOON = Date.UTC(2026, 0, 5, 12);

/** Counts by `page` whatever `steps` make of the topic `in`. */
async function run(steps, events, { schema, keyOptions, to } = {}) {
  const app = pipeline('app');
  steps(app.stream(['in'], { schema }), app)
    .keyBy('uuid', { fields: { page: { type: 'text', default: 'none' } }, ...keyOptions })
    .groupBy('page')
    .windowedBy({ tumbling: '1m' })
    .aggregate({ n: { count: 'events' } })
    .toTable('t');
  const driver = await createTestDriver(app, { now: new Date(NOON), inputPartitions: 2 });
  await driver.send(events, to);
  await driver.drain();
  return {
    driver,
    pages: Object.fromEntries((await driver.rows('t')).map(({ page, n }) => [page, n])),
    reasons: (await driver.rejects()).map(({ detail }) => detail),
    events: (await driver.counts()).events,
  };
}
const ann = (page, more = {}) => ({ uuid: 'ann', page, ...more });

test('each event is accepted, filtered or invalid, and those of a flatMap count in place of their record', async () => {
  const steps = (stream) => stream.flatMap(({ items }) => items).filter(({ page }) => page.length < 3);
  const { pages, events } = await run(steps, [{ items: [ann('a'), ann('long'), ann(null), ann('a')] }, { items: [] }]);
  expect(pages).toEqual({ a: 2 });
  expect(events).toEqual({ read: 5, accepted: 2, filtered: 2, invalid: 1, duplicate: 0 });
});

test('an event that takes one of two branches is not filtered by the other', async () => {
  const steps = (stream) => stream.filter(({ page }) => page === 'a').merge(stream.filter(({ page }) => page === 'b'));
  expect((await run(steps, [ann('a'), ann('b'), ann('c')])).events).toMatchObject({
    read: 3,
    accepted: 2,
    filtered: 1,
  });
});

const cyclic = { uuid: 'ann', page: {} };
cyclic.page.self = cyclic;
const exploding = Array.from({ length: 50 }).reduce((inner) => [inner, inner], 0);
function* forever(event) {
  for (;;) yield event;
}

test.each([
  ['map', () => new URL('nonsense'), /^The map at steps\.test\.ts:\d+ threw TypeError: Invalid URL/],
  ['map', () => null.page, /^The map at steps\.test\.ts:\d+ threw TypeError: .* \(steps\.test\.ts:\d+\)$/],
  ['map', () => undefined, /^The map .* returned undefined\. To drop an event, use filter/],
  ['map', async () => Promise.reject(new Error('later')), /^The map .* returned a promise/],
  ['filter', async () => false, /^The filter .* returned a promise/],
  [
    'map',
    function again() {
      return again();
    },
    /^The map .* threw RangeError/,
  ],
  [
    'map',
    () => {
      throw Object.create(null);
    },
    /threw a value that cannot be shown/,
  ],
  ['map', () => cyclic, /^The keyBy .* holds itself/],
  ['map', () => ann('x'.repeat(50e6)), /^The keyBy .* limit of 1048576 bytes/],
  ['map', () => ann(exploding), /^The keyBy .* limit of 1048576 bytes/],
  ['map', () => ann(new Set()), /a Set, which JSON cannot hold/],
  [
    'map',
    () => ({
      uuid: 'ann',
      get page() {
        throw new Error('getter');
      },
    }),
    /^The keyBy .* threw Error: getter/,
  ],
  ['map', () => [ann('a')], /got an array\. To take one apart, use flatMap/],
  ['flatMap', forever, /^The flatMap .* limit of 10000 events/],
  ['flatMap', () => Array(100).fill(ann('x'.repeat(1e6))), /limit of 67108864 bytes from one record/],
  ['flatMap', () => 'text', /must return an array/],
  ['flatMap', async function* () {}, /must return an array/],
])('a %s that goes wrong (%#) costs only its event, and is named', async (kind, bad, reason) => {
  const good = { map: (event) => event, filter: () => true, flatMap: (event) => [event] }[kind];
  const { pages, reasons } = await run(
    (stream) => stream[kind]((event) => (event.page === 'bad' ? bad : good)(event)),
    [ann('a'), ann('bad'), ann('a')],
  );
  expect(reasons).toEqual([expect.stringMatching(reason)]);
  expect(pages).toEqual({ a: 2 });
});

test('a schema rejects an event with its own words, and its output goes on', async () => {
  const schema = z.object({ uuid: z.string(), page: z.string().toUpperCase() });
  const { pages, reasons } = await run((stream) => stream, [ann('a'), ann(7), '{'], { schema });
  expect(pages).toEqual({ A: 1 });
  expect(reasons).toEqual([
    expect.stringMatching(/^The schema at .* rejects the event: page: .*string/),
    expect.stringContaining('not valid JSON'),
  ]);
});

test.each([
  ['timestamp', NOON, {}],
  ['event_id', 'e1', { id: 'event_id' }],
])('a %s that a schema drops is reported', async (key, value, keyOptions) => {
  const schema = z.object({ uuid: z.string() });
  const { reasons } = await run((stream) => stream, [ann('a', { [key]: value }), ann('a')], { schema, keyOptions });
  expect(reasons).toEqual([expect.stringContaining(`got no ${key}, though the record has one`)]);
});

test('an integer that a double cannot hold reaches a step as text, and digits in strings stay as they are', async () => {
  const steps = (stream) => stream.map((event) => ann(JSON.stringify([event.big, event.safe, event.text])));
  const record = '{"big":-12345678901234567890,"safe":9007199254740991,"text":"\\" 12345678901234567890"}';
  expect(Object.keys((await run(steps, [record])).pages)).toEqual([
    '["-12345678901234567890",9007199254740991,"\\" 12345678901234567890"]',
  ]);
});

test.each([0, 9, 10, 999_999_999, 1e9, 1_000_000_007, Number.MAX_SAFE_INTEGER, -5, 0.25, 10n ** 30n, 'é"\n', true])(
  'a step can give the value %p',
  async (value) => {
    expect((await run((stream) => stream.map(() => ann(value)), [{}])).pages).toEqual({ [String(value)]: 1 });
  },
);

test('children that share an id count, and a record that comes again does not', async () => {
  const record = ann('a', { id: 'r1' });
  const { events } = await run((stream) => stream.flatMap((event) => [event, event]), [record, record], {
    keyOptions: { id: 'id' },
  });
  expect(events).toMatchObject({ accepted: 2, duplicate: 2 });
});

test('a partition whose events are all filtered does not keep windows open', async () => {
  const { driver } = await run((stream) => stream.filter(({ page }) => page !== 'ping'), [ann('a')]);
  for (let step = 0; step < 30; step++) {
    await driver.send([ann('ping')], { partition: 1 });
    await driver.send([ann('a')]);
    await driver.advance('10s');
  }
  expect(Date.parse((await driver.counts()).tables.t.completeUntil)).toBeGreaterThan(NOON + 60_000);
});

describe('to', () => {
  test("writes JSON with the record's timestamp, and with its key unless it is given one", async () => {
    const steps = (stream) => (stream.to('same'), stream.to('keyed', { key: ({ page }) => page }), stream);
    const { driver } = await run(steps, [ann('a')], { to: { key: 'k' } });
    expect(await driver.records('same')).toEqual([{ key: 'k', value: ann('a'), timestamp: new Date(NOON) }]);
    expect(await driver.records('keyed')).toMatchObject([{ key: 'a' }]);
  });

  test('writes nothing of an event that a later step fails on', async () => {
    const steps = (stream) => (stream.to('out'), stream.map((event) => ann(event.page.trim())));
    const { driver, events } = await run(steps, [ann('a'), ann(1)]);
    expect(await driver.records('out')).toMatchObject([{ value: ann('a') }]);
    expect(events).toMatchObject({ accepted: 1, invalid: 1 });
  });

  test('is enough for a pipeline, in which what is written is accepted', async () => {
    const app = pipeline('app');
    app
      .stream(['in'])
      .filter((number) => number > 1)
      .to('out');
    const driver = await createTestDriver(app);
    await driver.send([1, 2, 3]);
    await driver.drain();
    expect((await driver.records('out')).map(({ value }) => value)).toEqual([2, 3]);
    expect((await driver.counts()).events).toMatchObject({ read: 3, accepted: 2, filtered: 1 });
  });
});

test.each([
  [(app) => app.stream(['in']).filter(() => true), 'This stream leads nowhere'],
  [(app) => app.stream(['in']).to('in'), 'cannot write there too'],
  [(app) => app.stream(['in']).map(5).to('out'), 'The map needs a function'],
  [(app) => app.stream(['in'], { schema: {} }).to('out'), 'must be a Standard Schema'],
  [(app) => ['a', 'b'].map((key) => app.stream([key]).keyBy(key)), 'A pipeline has one keyBy'],
  [
    (app) =>
      app
        .stream(['in'])
        .merge(pipeline('other').stream(['x']))
        .to('out'),
    'Only streams of one pipeline',
  ],
  [
    (app) => app.stream(['in']).keyBy('a').groupBy().windowedBy({ tumbling: '1m' }).aggregate({}),
    'End it with toTable',
  ],
  [
    (app) =>
      app
        .stream(['in'])
        .keyBy('a')
        .groupBy('b')
        .windowedBy({ tumbling: '1m' })
        .aggregate({ n: { count: 'events' } })
        .toTable('t'),
    'tables.t.groupBy',
  ],
])('a mistake in the builder (%#) is reported with its line', async (build, message) => {
  const app = pipeline('app');
  build(app);
  await expect(createTestDriver(app)).rejects.toThrow(new RegExp(`steps\\.test\\.ts:\\d+: .*${message}`));
});
