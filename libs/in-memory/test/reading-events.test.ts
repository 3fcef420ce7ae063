import { drained, NOON, reasonsOf } from './small-pipeline';

const n = { count: 'events' };

/** What the field `it` is for one event, or why the event was refused. */
async function valueOf(fields, event, { input = {}, ...to } = {}) {
  const tables = { t: { columns: { n, it: { first: 'it' } }, groupBy: ['uuid'] } };
  const driver = await drained({ input, fields, tables }, [{ uuid: 'ann', ...event }], to);
  return reasonsOf(driver)[0] ?? driver.rows('t')[0].it;
}

const GA4 = [
  { key: 'ga_session_id', value: { int_value: '17' } },
  { key: 'page_location', value: { string_value: 'https://shop.example/a' } },
];

test.each([
  ['properties.revenue', 'decimal', { properties: '{"revenue":19.99}' }, '19.99'],
  ['a.b.c', 'text', { a: JSON.stringify({ b: JSON.stringify({ c: 'é"' }) }) }, 'é"'],
  ['a.b', 'text', { a: '{"b": broken' }, null],
  ['items.0.price', 'decimal', { items: [{ price: 10.5 }] }, '10.5'],
  ['items[1].price', 'decimal', { items: '[{},{"price":"3"}]' }, '3'],
  ['items[1].price', 'decimal', { items: [{ price: 1 }] }, null],
  ['items[0]', 'text', { 'items[0]': 'literal', items: ['element'] }, 'literal'],
  ['["a.b"].c', 'integer', { 'a.b': { c: 1 }, a: { b: { c: 2 } } }, 1],
  ['event_params[key=page_location].value.string_value', 'text', { event_params: GA4 }, 'https://shop.example/a'],
  ['event_params[key=ga_session_id].value.int_value', 'integer', { event_params: GA4 }, 17],
  ['event_params[key=other].value.int_value', 'integer', { event_params: GA4 }, null],
  [['a', 'b', 'c'], 'text', { a: null, b: '', c: 'third' }, 'third'],
  [['a', 'b'], 'integer', { a: 0, b: 5 }, 0],
  ['variation', 'text', { variation: true }, 'true'],
  ['member', 'boolean', { member: 1 }, true],
  ['member', 'boolean', { member: 0 }, false],
  ['revenue', 'decimal', { revenue: 'NaN' }, null],
])('from %j, as %s, %j gives %j', async (from, type, event, expected) => {
  expect(await valueOf({ it: { type, from } }, event)).toBe(expected);
});

test.each([
  [{ header: 'tenant' }, { headers: { tenant: 'café' } }, 'café'],
  [{ header: 'constructor' }, { headers: { tenant: 'x' } }, null],
  [{ kafka: 'key' }, { key: 'k1' }, 'k1'],
  [{ kafka: 'key' }, { key: '"k1"' }, 'k1'],
  [{ kafka: 'key' }, {}, null],
  [{ kafka: 'topic' }, {}, 'events'],
])('from %j, a record with %j gives %j', async (from, record, expected) => {
  expect(await valueOf({ it: { type: 'text', from } }, {}, record)).toBe(expected);
});

describe('a key of a declared map', () => {
  const fields = {
    query: { type: 'map', derive: 'query' },
    it: { type: 'text', from: 'query.utm_source', lower: true },
  };

  test.each([
    [{ url: 'https://shop.example/?utm_source=LinkedIn' }, 'linkedin'],
    [{ url: 'utm_source=ig&utm_medium=social' }, 'ig'],
    [{ url: '/#/sale?utm_source=mail' }, 'mail'],
    [{ url: '/?utm_source=url', query: { utm_source: 'Own' } }, 'own'],
    [{ url: '/' }, null],
  ])('of %j is %j', async (event, expected) => {
    expect(await valueOf(fields, event)).toBe(expected);
  });
});

describe('derivations', () => {
  const CHROME =
    'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Safari/537.36';
  const url = 'https://www.shop.example/';

  test.each([
    ['browser', { user_agent: CHROME.replaceAll(' ', '%20') }, 'Chrome'],
    ['device', { user_agent: CHROME.replaceAll(' ', '%20') }, 'desktop'],
    ['device', { user_agent: '-' }, null],
    ['traffic_type', { url, referrer: 'https://checkout.shop.example/done' }, 'direct'],
    ['traffic_type', { url, referrer: 'https://www.paypal.com/' }, 'direct'],
    ['traffic_type', { url, referrer: 'https://accounts.google.com/' }, 'direct'],
    ['traffic_type', { url, referrer: 'https://www.google.com/' }, 'search'],
    ['traffic_type', { url: 'https://a.github.io/', referrer: 'https://b.github.io/' }, 'referral'],
    ['traffic_type', { url: 'https://a.co.uk/', referrer: 'https://b.co.uk/' }, 'referral'],
    ['traffic_type', { url: '/#/sale?utm_medium=email' }, 'email'],
    ['source', { url }, null],
    ['source', { url, referrer: url }, null],
    ['source', { url, referrer: 'https://blog.example/post' }, 'blog.example'],
    ['source', { url: `${url}?utm_source=news`, referrer: 'https://blog.example/post' }, 'news'],
    ['page', { url: `${url}caf%c3%a9/?a=1` }, '/café'],
    ['page', { url: `${url}café` }, '/café'],
    ['page', { url: `${url}#/sale/?a=1` }, '/#/sale'],
    ['page', { url: `${url}docs#install` }, '/docs'],
    ['page', { url }, '/'],
  ])('%s of %j is %j', async (derive, event, expected) => {
    expect(await valueOf({ it: { type: 'text', derive } }, event)).toBe(expected);
  });

  test('ownHosts and their subdomains are no source, but hosts that merely end alike are', async () => {
    const sourceOf = (referrer) =>
      valueOf(
        { it: { type: 'text', derive: 'source' } },
        { url, referrer },
        { input: { ownHosts: ['Brand.example'] } },
      );
    expect(await sourceOf('https://help.brand.example/')).toBeNull();
    expect(await sourceOf('https://otherbrand.example/')).toBe('otherbrand.example');
  });

  test.each([
    ['hour_of_day', 'Asia/Kolkata', 17],
    ['hour_of_day', undefined, 12],
    ['day_of_week', undefined, 1],
    ['day_of_week', 'Pacific/Kiritimati', 2],
  ])('%s in %s of noon on a Monday is %d', async (derive, timeZone, expected) => {
    expect(await valueOf({ it: { type: 'integer', derive, timeZone } }, {})).toBe(expected);
  });
});

describe('computed fields', () => {
  const page = { type: 'text', derive: 'page' };
  const numbers = { a: 'decimal', b: 'decimal' };
  const size = {
    type: 'text',
    case: [
      { when: { a: { gte: 100 } }, then: 'large' },
      { when: { a: { gte: 10 } }, then: 'medium' },
    ],
    default: 'small',
  };

  test.each([
    [{ it: { type: 'text', from: 'page', extract: '^/p/([^/]+)' }, page }, { url: '/p/red-hat/?x' }, 'red-hat'],
    [{ it: { type: 'text', from: 'page', extract: '^/p/([^/]+)' }, page }, { url: '/cart' }, null],
    [{ it: { type: 'integer', from: 'url', extract: '(\\d+)' } }, { url: '/p/42' }, 42],
    [{ it: { type: 'text', from: 'url', replace: ['\\d+', ':id'] } }, { url: '/u/1/o/22' }, '/u/:id/o/:id'],
    [{ it: { type: 'text', from: 'url', replace: ['(\\w+)=(\\w+)', '$2$$$1'] } }, { url: 'a=b' }, 'b$a'],
    [{ it: size, ...numbers }, { a: 100 }, 'large'],
    [{ it: size, ...numbers }, { a: 99.99 }, 'medium'],
    [{ it: size, ...numbers }, {}, 'small'],
    [{ it: { type: 'decimal', compute: 'a + b' }, ...numbers }, { a: 0.1, b: 0.2 }, '0.3'],
    [{ it: { type: 'decimal', compute: 'a / 3 * 3' }, ...numbers }, { a: 1 }, '1'],
    [{ it: { type: 'decimal', compute: 'a / b' }, ...numbers }, { a: 1, b: 0 }, null],
    [{ it: { type: 'decimal', compute: 'a * b', default: 0 }, ...numbers }, { a: 1 }, '0'],
  ])('%j of %j is %j', async (fields, event, expected) => {
    expect(await valueOf(fields, event)).toBe(expected);
  });

  test('a result that is too large refuses the event, and names the field and the formula', async () => {
    const fields = { it: { type: 'integer', compute: 'a * a' }, a: 'integer' };
    expect(await valueOf(fields, { a: 2 ** 32 })).toMatch(/^The field it .*: a \* a$/);
  });

  test('a pattern that would backtrack for ever gives its answer', async () => {
    const fields = { it: { type: 'text', from: 'url', extract: '^((a+)+)$' } };
    expect(await valueOf(fields, { url: `${'a'.repeat(5000)}!` })).toBeNull();
  });
});

describe('times', () => {
  async function timeOf(timestamp, input = {}, to = {}) {
    const tables = { t: { window: { tumbling: '1s', grace: '30d' }, columns: { n } } };
    const driver = await drained({ input, tables }, [{ uuid: 'ann', timestamp }], to);
    return reasonsOf(driver)[0] ?? driver.rows('t')[0].window_start;
  }
  const noon = new Date(NOON).toISOString();

  test('a time that names no zone is in input.timeZone, unless its record says otherwise', async () => {
    const input = { timeZone: 'Asia/Shanghai' };
    expect(await timeOf('2026-01-05 20:00:00', input)).toBe(noon);
    expect(await timeOf('2026-01-05 12:00:00Z', input)).toBe(noon);
    expect(await timeOf('2026-01-05 13:00:00', input, { headers: { 'windrow-time-zone': 'Europe/Paris' } })).toBe(noon);
  });

  test('timeFormat reads what would otherwise be an epoch', async () => {
    expect(await timeOf(26010512, { timeFormat: 'yyMMddHH' })).toBe(noon);
  });

  test('a time that could be two is refused, with the setting that decides', async () => {
    expect(await timeOf('05/01/2026 12:00')).toMatch(/day or its month first.*input\.timeFormat/);
  });
});

describe('visitors', () => {
  const tables = {
    all: { columns: { n, visitors: { count: 'visitors' } } },
    sessions: { groupBy: ['uuid'], window: { session: '1m' }, columns: { n } },
  };
  const fields = { uuid: { type: 'text', from: ['anonymousId', 'userId'] } };
  const events = [{ anonymousId: 'a', userId: 'u' }, { userId: 'u' }, {}, {}];

  test('with anonymous, events without one count, but not as visitors, and not where one is needed', async () => {
    const driver = await drained({ input: { anonymous: true }, fields, tables }, events);
    expect(driver.rows('all')).toMatchObject([{ n: 4, visitors: 2 }]);
    expect(driver.rows('sessions').map(({ uuid }) => uuid)).toEqual(['a', 'u']);
    expect((await driver.status()).tables.sessions).toMatchObject({ counted: 2, skipped: 2 });
  });

  test('without it they are refused, and the reason names every place', async () => {
    const [reason] = reasonsOf(await drained({ fields, tables }, events));
    expect(reason).toContain('no anonymousId or userId');
  });

  test('a pipeline needs none', async () => {
    const driver = await drained({ input: { visitor: undefined }, tables: { t: { columns: { n } } } }, events);
    expect(driver.rows('t')).toMatchObject([{ n: 4 }]);
  });

  test.each([
    [{ kafka: 'key' }, { key: 'ann' }],
    [{ header: 'who' }, { headers: { who: 'ann' } }],
  ])('may be in %j', async (from, record) => {
    const driver = await drained({ fields: { uuid: { type: 'text', from } }, tables }, [{}, {}], record);
    expect(driver.rows('sessions')).toMatchObject([{ uuid: 'ann', n: 2 }]);
  });
});

describe('records', () => {
  const tables = { t: { groupBy: ['uuid'], columns: { n } } };
  const [ann, bob] = [{ uuid: 'ann' }, { uuid: 'bob' }];
  const counted = (driver) => Object.fromEntries(driver.rows('t').map((row) => [row.uuid, row.n]));

  test('an event that was encoded twice is counted', async () => {
    expect(counted(await drained({ tables }, [JSON.stringify(JSON.stringify(ann))]))).toEqual({ ann: 1 });
  });

  test.each([
    ['records', { records: [ann, bob, ann] }],
    ['data.records', { data: { records: JSON.stringify([ann, bob, ann]) } }],
    [true, [ann, bob, ann]],
  ])('split: %j takes %j apart', async (split, record) => {
    const driver = await drained({ input: { split }, tables }, [record]);
    expect(counted(driver)).toEqual({ ann: 2, bob: 1 });
    expect((await driver.status()).events).toMatchObject({ read: 3, accepted: 3 });
  });

  test('each bad event of a record is listed, and the others count', async () => {
    const driver = await drained({ input: { split: true }, tables }, [[ann, {}, 7, bob]]);
    expect(counted(driver)).toEqual({ ann: 1, bob: 1 });
    expect(reasonsOf(driver)).toHaveLength(2);
    expect((await driver.status()).events).toMatchObject({ read: 4, accepted: 2, invalid: 2 });
  });

  test('a record may hold 10,000 events', async () => {
    const driver = await drained({ input: { split: true }, tables }, [
      Array(10_000).fill(ann),
      Array(10_001).fill(bob),
    ]);
    expect(counted(driver)).toEqual({ ann: 10_000 });
    expect(reasonsOf(driver)).toEqual(['The record holds more than the limit of 10000 events.']);
  });

  test("a record that is sent again is a duplicate, though its events share the envelope's id", async () => {
    const fields = {
      uuid: { type: 'text', from: { envelope: 'who' } },
      id: { type: 'text', from: { envelope: 'id' } },
    };
    const record = { who: 'ann', id: 'r1', records: [{}, {}] };
    const driver = await drained({ input: { split: 'records', id: 'id' }, fields, tables }, [record, record]);
    expect(counted(driver)).toEqual({ ann: 2 });
    expect((await driver.status()).events).toMatchObject({ duplicate: 2 });
  });

  test('without split, an array is refused with the setting that reads it', async () => {
    expect(reasonsOf(await drained({ tables }, [[ann]]))[0]).toContain('set input.split to true');
  });
});
