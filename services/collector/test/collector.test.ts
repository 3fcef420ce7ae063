import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { parsePipeline } from '@windrow/pipeline';
import { UnavailableError } from '@windrow/runtime';
import { FIREFOX, startTestCollector } from './test-collector';

const plan = parsePipeline(
  `
name: shop
input: { topics: [clicks], visitor: who, id: id, time: at }
fields:
  who: { type: text, from: user.id }
  url: text
  revenue: decimal
  country: { type: text, from: geo.country }
tables:
  pages: { groupBy: [url], window: { tumbling: 1m }, columns: { events: { count: events } } }
`,
  'shop.yaml',
);
const GOOD = '{"user.id":"ann"}';
const HOUR_MS = 3_600_000;

afterEach(() => jest.restoreAllMocks());

const start = (options = {}) => startTestCollector({ plan, ...options });

async function until(check) {
  while (!(await check())) await setTimeout(5);
}

let open;
beforeAll(async () => (open = await start()));
beforeEach(() => open.kafka.lines.splice(0));

describe('/v1/events', () => {
  test.each([
    ['one event', GOOD, 1],
    ['one over several lines, behind a byte-order mark', '\ufeff{\r\n "user.id": "ann"\r\n}\r\n', 1],
    ['an array', ` [${GOOD},\n${GOOD}]`, 2],
    ['an empty array', '[]', 0],
    ['NDJSON', `${GOOD}\r\n\r\n${GOOD}\n`, 2],
    ['gzip with no header', gzipSync(GOOD), 1],
  ])('takes %s', async (_, body, accepted) => {
    expect(await open.post('/v1/events', body)).toMatchObject({ status: 200, accepted, rejected: [] });
    expect(open.written()).toEqual(Array(accepted).fill({ 'user.id': 'ann' }));
  });

  test.each([
    ['an array', (events) => `[${events.join()}]`, '{"user.id":nope}'],
    ['NDJSON', (events) => events.join('\n'), '{"user.id":"cut sho'],
  ])("in %s, names each invalid event by the pipeline's rules, and writes the rest", async (_, pack, broken) => {
    const event = (fields) => JSON.stringify({ user: { id: 'ann' }, ...fields });
    const bad = [
      [broken, /not valid JSON/],
      ['7', /not a JSON object/],
      ['{}', /has no user\.id/],
      [event({ revenue: 'lots' }), /field revenue/],
      [event({ at: Date.now() + 2 * HOUR_MS }), /maxFuture/],
      [event({ url: 'x'.repeat(3000) }), /groupBy fields of pages/],
      [event({ more: 'x'.repeat(1 << 20) }), /the limit is 1048576/],
      [`{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}`, /nested more than/],
    ];
    expect(await open.post('/v1/events', pack([GOOD, ...bad.map(([json]) => json), GOOD]))).toMatchObject({
      accepted: 2,
      rejected: bad.map(([, reason], index) => ({ index: index + 1, reason: expect.stringMatching(reason) })),
    });
    expect(open.kafka.lines).toEqual([GOOD, GOOD]);
  });

  test("fills in a browser's user agent and a CDN's country, and leaves every value as it was written", async () => {
    const headers = { 'user-agent': FIREFOX, 'cf-ipcountry': 'de', 'x-forwarded-for': '203.0.113.7' };
    const own = '{"user.id":"é","user_agent":"mine","geo":{"country":"FR"}}';
    await open.post('/v1/events', `[{"user.id":12345678901234567890123},${own}]`, headers);
    await open.post('/v1/events', GOOD, { 'user-agent': 'curl/8.5.0', 'cf-ipcountry': 'XX' });
    expect(open.kafka.lines).toEqual([
      `{"user.id":12345678901234567890123,"user_agent":"${FIREFOX}","geo.country":"DE"}`,
      own,
      GOOD,
    ]);
    const notUtf8 = Buffer.from('{"user.id":"\xe9"}', 'latin1');
    expect((await open.post('/v1/events', notUtf8, headers)).rejected[0].reason).toMatch(/not valid UTF-8/);
  });
});

test.each([
  ['nothing', '/v1/events', '', {}, 400, /empty/],
  ['a form', '/v1/events', 'uuid=ann', {}, 400, /not a JSON object/],
  ['half an array', '/v1/events', `[${GOOD},`, {}, 400, /cut short/],
  ['half a call', '/v1/track', '{"userId":', {}, 400, /not a JSON object/],
  ['no batch', '/v1/batch', '{"userId":"ann"}', {}, 400, /needs a "batch"/],
  ['half a gzip', '/v1/events', gzipSync(GOOD).subarray(0, 20), { 'content-encoding': 'gzip' }, 400, /not gzip/],
  ['Brotli', '/v1/events', GOOD, { 'content-encoding': 'br' }, 415, /"br" is not known/],
  ['too many bytes', '/v1/events', Buffer.alloc(9 << 20, ' '), {}, 413, /body has more than 8388608/],
  ['too many once unpacked', '/v1/events', gzipSync(Buffer.alloc(9 << 20, ' ')), {}, 413, /unpacked body/],
  ['too many elements', '/v1/events', Array(30_000).fill({}), {}, 413, /more than 20000 events/],
  ['too many objects', '/v1/events', '{}\n'.repeat(30_000), {}, 413, /more than 20000 events/],
  ['too many lines', '/v1/events', 'x\n'.repeat(30_000), {}, 413, /more than 20000 events/],
  ['a vast context', '/v1/b', { context: { a: 'x'.repeat(1e5) }, batch: Array(999).fill({}) }, {}, 413, /unfolds/],
])('a request with %s is refused whole', async (_, path, body, headers, status, detail) => {
  expect(await open.post(path, body, headers)).toMatchObject({ status, detail: expect.stringMatching(detail) });
  expect(open.kafka.lines).toEqual([]);
  expect(await open.metric('windrow_collector_held_bytes')).toBe(0);
});

describe("Segment's routes", () => {
  test("put a call's parts where the pipeline looks, and keep no address or key", async () => {
    const timestamp = '2026-01-05T12:00:00Z';
    const page = { url: '/cart', referrer: '/' };
    await open.post('/v1/batch', {
      context: { ip: '203.0.113.7', userAgent: 'app', location: { country: 'DE' } },
      batch: [
        {
          ...{ type: 'track', event: 'Experiment Viewed', anonymousId: 'a', userId: 'u', messageId: 'm', timestamp },
          properties: { experiment_id: 'x', variation_id: 'B', id: 'of a product', at: 'home', event: 'other' },
          context: { page, ip: '203.0.113.8' },
          writeKey: 'hush',
        },
        {
          type: 'page',
          anonymousId: null,
          userId: 7,
          properties: { url: '/own' },
          context: { page, userAgent: 'own' },
        },
      ],
    });
    expect(open.kafka.lines.join()).not.toMatch(/203\.0\.113|hush/);
    expect(open.written()).toMatchObject([
      { 'user.id': 'a', id: 'm', at: timestamp, event: 'exposure', variation: 'B', ...page, user_agent: 'app' },
      { 'user.id': 7, event: 'page_view', url: '/own', user_agent: 'own', 'geo.country': 'DE' },
    ]);
  });

  test('name an event by its route, in full or by its initial', async () => {
    const names = { track: 'Paid', page: 'page_view', screen: 'screen', identify: 'identify', group: 'group' };
    for (const [call, event] of Object.entries({ ...names, alias: 'alias' })) {
      for (const path of [call, call[0]]) {
        const body = '{"userId":"ann","event":"Paid","properties":{"revenue":90071992547.409931}}';
        expect(await open.post(`/v1/${path}`, body)).toMatchObject({ success: true, accepted: 1 });
        expect(open.kafka.lines[0]).toContain('"revenue":90071992547.409931');
        expect(open.written()).toMatchObject([{ event }]);
      }
    }
  });

  test("correct a client's clock by sentAt", async () => {
    const beforeMs = Date.now();
    await open.post('/v1/batch', {
      sentAt: '1990-01-01T01:00:00Z',
      batch: [
        { userId: 'ann', timestamp: '1990-01-01T00:00:00Z' },
        { userId: 'ann', originalTimestamp: '2090-01-01T00:00:00Z', sentAt: '2090-01-01T02:00:00Z' },
        { userId: 'ann' },
      ],
    });
    const [first, second, receivedMs] = open.written().map(({ at }) => Date.parse(at));
    expect([first, second]).toEqual([receivedMs - HOUR_MS, receivedMs - 2 * HOUR_MS]);
    expect(receivedMs).toBeGreaterThanOrEqual(beforeMs);
    expect(receivedMs).toBeLessThanOrEqual(Date.now());
  });

  test('write what they refuse too, but never so much that the topic would turn it away', async () => {
    const batch = [{ event: 'nobody' }, 'text', { userId: 'ann', properties: { more: 'x'.repeat(2 << 20) } }];
    const { accepted, rejected } = await open.post('/v1/batch', { batch });
    expect([accepted, rejected.map(({ index }) => index)]).toEqual([0, [0, 1, 2]]);
    const [nobody, text, large] = open.kafka.lines;
    expect([JSON.parse(nobody).event, text, large.length]).toEqual(['nobody', '"text"', 512 << 10]);
    expect(large).toMatch(/^Cut from 2097\d+ bytes: {"userId"/);
  });
});

test('a write key may be in a header, the address or the body', async () => {
  const { post, kafka } = await start({ keys: [{ secret: 'k1' }, { secret: 'k2' }] });
  const call = { userId: 'ann' };
  const statusesWith = (key) =>
    Promise.all(
      [
        post('/v1/events', GOOD, { authorization: `Bearer ${key}` }),
        post(`/v1/events?writeKey=${key}`, GOOD),
        post('/v1/track', call, { authorization: `Basic ${btoa(`${key}:`)}` }),
        post('/v1/batch', { writeKey: key, batch: [call] }),
      ].map(async (answer) => (await answer).status),
    );
  expect(await statusesWith('k')).toEqual([401, 401, 401, 401]);
  expect([(await post('/v1/events', GOOD)).status, (await post('/v1/track', call)).status]).toEqual([401, 401]);
  expect(kafka.lines).toEqual([]);
  expect(await statusesWith('k2')).toEqual([200, 200, 200, 200]);
});

test('a missing topic, and a key for some accounts only, stop it from starting', async () => {
  await expect(start({ topic: 'cliks' })).rejects.toThrow('The topic cliks does not exist');
  await expect(start({ keys: [{ secret: 'k', accounts: ['acme'] }] })).rejects.toThrow(/cannot be limited/);
});

test("any site's pages may send events and read a refusal, but not the metrics", async () => {
  const origin = 'https://shop.example';
  const ask = async (method, path, headers = {}) => {
    const response = await fetch(open.url + path, { method, headers: { origin, ...headers } });
    return { status: response.status, ...Object.fromEntries(response.headers) };
  };
  const allowed = { 'access-control-allow-origin': origin, 'access-control-allow-credentials': 'true' };
  expect(await ask('OPTIONS', '/v1/events', { 'access-control-request-headers': 'authorization' })).toMatchObject({
    ...{ status: 204, 'access-control-allow-headers': 'authorization', ...allowed },
  });
  expect(await ask('POST', '/v1/events')).toMatchObject({ status: 400, ...allowed });
  expect(await ask('GET', '/metrics')).not.toHaveProperty('access-control-allow-origin');
  const { etag } = await ask('GET', '/windrow.js');
  expect((await ask('GET', '/windrow.js', { 'if-none-match': etag })).status).toBe(304);
});

test('every partition gets its turn, so that none holds the watermark back', async () => {
  const { post, kafka, metric } = await start();
  let nowMs = performance.now();
  jest.spyOn(performance, 'now').mockImplementation(() => nowMs);
  for (let turn = 1; turn <= 3; turn++, nowMs += 25) {
    await post('/v1/events', [JSON.parse(GOOD), {}]);
    await post('/v1/events', GOOD);
    expect(kafka.partitions.size).toBe(turn);
  }
  expect(await metric('windrow_collector_events_total{outcome="rejected"}')).toBe(3);
});

test('while Kafka fails or hangs the answer is 503, and then 429 once memory is full', async () => {
  const { post, kafka, metric } = await start({ kafkaDeadlineMs: 20 });
  kafka.before = () => Promise.reject(new UnavailableError('Cannot reach Kafka at kafka.internal.'));
  const detail = expect.not.stringContaining('kafka.internal');
  expect(await post('/v1/events', GOOD)).toMatchObject({ status: 503, retryAfter: '5', detail });

  let thaw;
  const frozen = new Promise((resolve) => (thaw = resolve));
  kafka.before = () => frozen;
  const large = JSON.stringify(Array(7).fill({ 'user.id': 'ann', more: 'x'.repeat(1e6) }));
  const answers = [];
  for (let count = 0; count < 6; count++) answers.push(await post('/v1/events', large));
  expect(answers).toMatchObject([503, 503, 503, 503, 429, 429].map((status) => ({ status, retryAfter: '5' })));
  thaw();
  await until(async () => (await metric('windrow_collector_held_bytes')) === 0);
  expect(kafka.lines).toHaveLength(4 * 7);
});

test('a sender that hangs up in mid-body leaves nothing held', async () => {
  const sending = request(`${open.url}/v1/events`, { method: 'POST' });
  sending.write(GOOD);
  await until(async () => (await open.metric('windrow_collector_held_bytes')) > 0);
  await once(sending.destroy(), 'error');
  await until(async () => (await open.metric('windrow_collector_held_bytes')) === 0);
  expect(open.kafka.lines).toEqual([]);
});

test('on stopping, it answers the requests in hand and turns new ones away', async () => {
  const { post, kafka, close } = await start();
  let confirm;
  kafka.before = () => new Promise((resolve) => (confirm = resolve));
  const inHand = post('/v1/events', GOOD);
  await until(() => confirm);
  const closed = close();
  expect((await post('/v1/events', GOOD)).status).toBe(503);
  confirm();
  expect(await inHand).toMatchObject({ status: 200, accepted: 1 });
  await closed;
});
