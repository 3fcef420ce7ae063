// What is too large for one table, one record or one visitor. `limits.test.ts` has the plain limits themselves.
import { Validator } from '@windrow/engine';
import { EventBatch } from '@windrow/events';
import { compilePipeline } from '@windrow/pipeline';
import { Milestones } from '../../engine/src/route/milestones';
import { Router } from '../../engine/src/route/router';
import { PipelineDriver } from '../src/pipeline-driver';
import { KAFKA_DEFAULT_BYTES, topicsWithLimit } from './hostile/trial';

const NOON = Date.UTC(2026, 0, 5, 12);
const MINUTE_MS = 60_000;
const events = { count: 'events' };
const table = (groupBy, columns = {}, window: object = { tumbling: '1m' }) => ({
  groupBy,
  window,
  columns: { events, ...columns },
});
const numbered = (count, prefix, value) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${prefix}${n}`, value]));
const planOf = (tables, more = {}) =>
  compilePipeline({
    name: 'shop',
    input: { topics: ['events'], visitor: 'uuid' },
    partitions: 1,
    fields: { url: 'text', title: 'text', revenue: 'decimal', event: 'text' },
    tables,
    ...more,
  });
const HAND_MADE = topicsWithLimit('shop', 1);
const CAMPAIGNS = { exposure: { event: 'exposure' }, conversion: { event: 'purchase' } };
const EXPOSURE = { event: 'exposure', experiment_id: 'hero', variation: 'A' };
const PAGES_AND_TOTALS = planOf({ pages: table(['url']), totals: table([], { revenue: { sum: 'revenue' } }) });

async function run(plan, sent, topics?) {
  const driver = await PipelineDriver.open(plan, { nowMs: NOON, topics });
  await driver.send(sent.map((event) => (typeof event === 'string' ? event : { uuid: 'ann', ...event })));
  await driver.drain();
  return driver;
}

const refusalsOf = (driver) => driver.rejects.map(({ table_name, detail }) => [table_name, detail]);

function routerOf(plan, format) {
  const maxBatchBytes = { shuffle: 8 << 20, changelog: 8 << 20, summary: 8 << 20, rejects: 8 << 20 };
  const source = { topic: 'events', partition: 0 };
  return new Router(plan, 1, source, 0, new Milestones([], 0), { format, maxBatchBytes });
}

function batchOf(event, count) {
  const bytes = Buffer.from(JSON.stringify({ uuid: 'ann', ...event }));
  const [valueStarts, valueEnds, timestampsMs] = [0, bytes.length, NOON].map((it) => Array(count).fill(it));
  return { count, bytes, valueStarts, valueEnds, timestampsMs, offsets: [...valueStarts.keys()] };
}

describe('an event that is too large for one table', () => {
  const event = { url: 'x'.repeat(2501), revenue: 5 };
  const detail = 'The groupBy fields of pages take 2501 bytes; the limit is 2500.';

  test('is refused by that table alone', async () => {
    const driver = await run(PAGES_AND_TOTALS, [event, { url: '/', revenue: 1 }]);
    expect(driver.rows('totals')).toMatchObject([{ events: 2, revenue: '6' }]);
    expect(driver.rows('pages')).toMatchObject([{ url: '/' }]);
    expect(refusalsOf(driver)).toEqual([['pages', detail]]);
    expect(await driver.status()).toMatchObject({
      events: { accepted: 2, invalid: 0 },
      tables: { pages: { counted: 1, skipped: 1 } },
    });
  });

  test('is valid for the collector, unless no table would count it', () => {
    const check = (plan) => {
      const batch = new EventBatch(plan.fields);
      const validator = new Validator(plan, batch);
      return (
        validator.decode(0, 0, batch.text.raw(batchOf(event, 1).bytes).length, NOON, NOON) ?? validator.rejections(0)
      );
    };
    expect(check(PAGES_AND_TOTALS)).toEqual([{ table: 'pages', detail }]);
    expect(check(planOf({ pages: table(['url']), titles: table(['title']) }))).toBe(detail);
  });

  test.each([
    [1, [detail], []],
    [2, [], [2]],
  ])('reaches no aggregate task that would not check it: format %i', (format, details, versions) => {
    const router = routerOf(PAGES_AND_TOTALS, format);
    router.route(batchOf(event, 1), NOON);
    const { shuffle, rejects } = router.take({});
    expect(rejects.map(({ headers }) => headers.detail)).toEqual(details);
    expect(shuffle[0].filter(({ value }) => value[1] === 1).map(({ value }) => value[0])).toEqual(versions);
  });

  test('may be so for its text, or for campaigns', async () => {
    const visits = table(['uuid'], { exit: { last: 'url' } }, { session: '30m' });
    const plan = planOf({ visits, totals: table([]) }, { campaigns: CAMPAIGNS });
    const driver = await run(plan, [
      { ...EXPOSURE, url: 'x'.repeat(262_145) },
      { ...EXPOSURE, variation: 'x'.repeat(501) },
    ]);
    expect(refusalsOf(driver)).toEqual([
      ['visits', 'The value for visits.exit takes 262145 bytes; the limit is 262144.'],
      ['campaigns', 'The field variation has 501 bytes; campaigns take 500.'],
    ]);
    expect(Object.values((await driver.status()).tables).map(({ counted }) => counted)).toEqual([1, 2, 1]);
  });
});

describe("with Kafka's default limit", () => {
  test('34 open sessions of 262 kB are counted, restored and forgotten', async () => {
    const columns = { entry: { first: 'url' }, exit: { last: 'url' } };
    const plan = planOf({ visits: table(['uuid'], columns, { session: '30m', grace: '24h' }) });
    const visit = (n) => ({ uuid: 'ann', url: 'x'.repeat(131_000), timestamp: NOON - n * 31 * MINUTE_MS });
    const driver = await run(
      plan,
      Array.from({ length: 34 }, (_, n) => visit(n)),
      HAND_MADE,
    );
    await driver.restart({ loseState: true });
    await driver.send([visit(33)]);
    await driver.drain();
    expect(driver.rows('visits').map((row) => row.events)).toEqual([2, ...Array(33).fill(1)]);
    await driver.forget('ann');
    driver.cluster.compact('shop-changelog', { dropTombstones: true });
    const left = driver.cluster.records({ topic: 'shop-changelog', partition: 0 });
    expect([driver.rows('visits'), left.filter(({ key }) => key[0] > 2)]).toEqual([[], []]);
  });

  test('an event of 1.5 MB is listed, with its bytes cut to fit', async () => {
    const driver = await run(PAGES_AND_TOTALS, ['x'.repeat(1_500_000)], HAND_MADE);
    const [{ value, headers }] = driver.cluster.records({ topic: 'shop-rejects', partition: 0 });
    expect([value.length > 1_000_000, headers.truncated_from_bytes]).toEqual([true, '1500000']);
  });

  test('long details are cut, and many go in several records', async () => {
    const fields = { uuid: { type: 'text', from: `\0${'€'.repeat(999)}` } };
    const driver = await run(planOf({ totals: table([]) }, { fields }), Array(500).fill('{}'), HAND_MADE);
    expect(driver.rejects.filter(({ detail }) => detail.startsWith('The event has no \ufffd€'))).toHaveLength(500);
  });

  test('a large event gets a record of its own, and one whose fields fit none is invalid', async () => {
    const fields = { url: 'text', title: 'text', copy: { type: 'text', from: 'url' } };
    const plan = planOf({ totals: { ...table([]), where: { not: { url: 'a', title: 'a', copy: 'a' } } } }, { fields });
    const sent = [{ title: 'x'.repeat(500_000) }, { url: 'x'.repeat(500_000) }, { url: 'x'.repeat(600_000) }];
    const driver = await run(plan, sent, HAND_MADE);
    expect(driver.rows('totals')).toMatchObject([{ events: 2 }]);
    expect(refusalsOf(driver)).toEqual([[null, expect.stringContaining("shuffle topic's max.message.bytes")]]);
    expect((await run(plan, sent)).rows('totals')).toMatchObject([{ events: 3 }]);
  });

  test("text that JSON makes larger than a column's share of a record is refused", async () => {
    const plan = planOf({ pages: table([], { a: { last: 'url' }, b: { last: 'title' } }), totals: table([]) });
    const sent = [{ url: '\x01'.repeat(85_000) }, { title: '"'.repeat(255_000) }, { url: '\x01'.repeat(86_000) }];
    const driver = await run(plan, sent, HAND_MADE);
    expect(driver.rows('pages').map(({ a, b }) => [a.length, b.length])).toEqual([[85_000, 255_000]]);
    expect(refusalsOf(driver)).toEqual([['pages', expect.stringMatching(/516000 bytes as JSON.*summary topic's max/)]]);
  });

  test('a row that its table outgrows by gaining a column is cut, and listed', async () => {
    const [a, b] = [{ last: 'url' }, { last: 'title' }];
    const driver = await run(planOf({ pages: table(['uuid'], { a }) }), [{ url: 'é'.repeat(450_000) }], HAND_MADE);
    await driver.apply(planOf({ pages: table(['uuid'], { a, b }) }));
    await driver.send([{ uuid: 'ann', title: 'x'.repeat(400_000) }]);
    await driver.drain();
    const [row] = driver.rows('pages');
    expect([row.events, /^é+$/.test(row.a), row.b.length]).toEqual([2, true, 400_000]);
    expect(driver.rejects).toMatchObject([
      { table_name: 'pages', source_topic: 'shop-summary', detail: expect.stringMatching(/cut short.*: a\.$/) },
    ]);
  });

  test('the widest sketches fit a record of 8 MiB, and are left out of a small one, and listed', async () => {
    const plan = planOf({
      pages: table([], { ...numbered(15, 'm', { median: 'revenue' }), urls: { distinct: 'url' } }),
    });
    const sent = Array.from({ length: 20 * 900 }, (_, n) => ({
      url: '/',
      revenue: `${100 + (n % 900)}e${Math.floor(n / 900)}`,
    }));
    expect((await run(plan, sent)).rows('pages')).toMatchObject([{ m0: '1000000000000', urls: 1 }]);
    const driver = await run(
      plan,
      sent,
      topicsWithLimit('shop', 1, (role) => (role === 'summary' ? 100_000 : KAFKA_DEFAULT_BYTES)),
    );
    expect(driver.rows('pages')).toMatchObject([{ events: sent.length, m0: null, urls: 1 }]);
    expect(refusalsOf(driver)).toEqual([['pages', expect.stringContaining('these columns leave them out: m0, m1,')]]);
  });

  test('a visitor that no key of the changelog can hold is invalid', async () => {
    const plan = planOf({ totals: table([], { people: { count: 'visitors' } }) });
    const sent = [1_040_000, KAFKA_DEFAULT_BYTES - 2000].map((bytes) => ({ uuid: 'x'.repeat(bytes) }));
    const driver = await run(plan, sent, HAND_MADE);
    expect(driver.rows('totals')).toMatchObject([{ people: 1 }]);
    expect(refusalsOf(driver)).toEqual([[null, expect.stringContaining("changelog topic's max.message.bytes")]]);
  });
});

describe('memory', () => {
  test('a table refuses an event whose rows would take more than 128 MiB', async () => {
    const rolling = table([], { exit: { last: 'url' } }, { hopping: '1000s', every: '1s' });
    const driver = await run(planOf({ rolling, totals: table([]) }), [{ url: 'x'.repeat(135_000) }]);
    expect(refusalsOf(driver)).toEqual([
      ['rolling', "The event's rows in rolling take 135000000 bytes; the limit is 134217728 for all tables."],
    ]);
  });

  test('routing stops short when defaults have made a batch large', () => {
    const fields = { url: { type: 'text', default: 'x'.repeat(600_000) } };
    const router = routerOf(planOf({ pages: table([], { exit: { last: 'url' } }) }, { fields }), 2);
    expect(router.route(batchOf({}, 1000), NOON, undefined, 1 << 20)).toBe(2);
  });

  test('an exposure is refused if its segments would not fit a row of Postgres', async () => {
    const fields = { event: 'text', ...numbered(400, 'f', { type: 'text', from: 'url' }) };
    const sent = [18, 19].map((bytes) => ({ ...EXPOSURE, url: 'x'.repeat(bytes) }));
    const driver = await run(planOf({ totals: table([]) }, { fields, campaigns: CAMPAIGNS }), sent);
    expect(refusalsOf(driver)).toEqual([
      ['campaigns', 'The segments take 8009 bytes of a row in Postgres; the limit is 7800.'],
    ]);
  });

  test('a visitor in many campaigns may bring less text into one more', async () => {
    const exposure = (n, url?) => ({ ...EXPOSURE, experiment_id: `e${n}`, url });
    const sent = [...Array.from({ length: 99 }, (_, n) => exposure(n)), exposure(99, 'x'.repeat(340_000))];
    const driver = await run(planOf({}, { campaigns: CAMPAIGNS }), [...sent, exposure(99, 'x'.repeat(330_000))]);
    expect(driver.rows('campaign_visitors')).toHaveLength(100);
    expect(refusalsOf(driver)).toEqual([['campaigns', expect.stringContaining('335544 bytes of segments')]]);
  });
});
