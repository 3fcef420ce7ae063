import { planOf, startTestCollector } from './test-collector';

const NOW_MS = Date.parse('2026-01-05T12:00:00Z');
const at = (seconds) => new Date(NOW_MS + seconds * 1000).toISOString();
beforeEach(() => jest.spyOn(Date, 'now').mockReturnValue(NOW_MS));
afterEach(() => jest.restoreAllMocks());

/** The events that a batch of valid calls becomes. */
async function eventsOf(input, fields, batch, envelope = {}) {
  const { post, written } = await startTestCollector({ plan: planOf(input, fields) });
  expect(await post('/v1/batch', { ...envelope, batch })).toMatchObject({ accepted: batch.length, rejected: [] });
  return written();
}

describe('the visitor', () => {
  const CALLS = [{ anonymousId: 'a', userId: 'u' }, { anonymousId: 'a' }, { userId: 'u' }];

  test.each([
    [{ visitor: 'userId' }, ['u', 'a', 'u']],
    [{ visitor: 'user_id' }, ['u', 'a', 'u']],
    [{ visitor: 'anonymousId' }, ['a', 'a', 'u']],
    [{ visitor: 'uuid' }, ['a', 'a', 'u']],
    [{ visitor: 'userId', anonymous: true }, ['u', undefined, 'u']],
    [{ visitor: 'who', anonymous: true }, ['a', 'a', 'u']],
  ])('of %j', async (input, visitors) => {
    expect((await eventsOf(input, {}, CALLS)).map((event) => event[input.visitor])).toEqual(visitors);
  });

  test.each([[['anonymousId', 'userId']], [['userId', 'anonymousId']]])(
    'from %j leaves the ids alone',
    async (from) => {
      const events = await eventsOf({ visitor: 'who' }, { who: { type: 'text', from } }, CALLS);
      expect(events).toEqual(CALLS.map((call) => ({ ...call, timestamp: at(0) })));
    },
  );

  test('may be missing, or no part of the pipeline', async () => {
    expect(await eventsOf({ visitor: 'who', anonymous: true }, {}, [{}])).toEqual([{ timestamp: at(0) }]);
    expect(await eventsOf({}, {}, [{}, { userId: 'u' }])).toEqual([
      { timestamp: at(0) },
      { userId: 'u', timestamp: at(0) },
    ]);
  });

  test("may be a property, but not one that takes the place of the call's own id", async () => {
    const call = { userId: 'u', properties: { team: 't', userId: 'followed', uuid: 'of a product' } };
    for (const [visitor, value] of Object.entries({ team: 't', userId: 'u', uuid: 'u' })) {
      expect((await eventsOf({ visitor }, {}, [call]))[0][visitor]).toBe(value);
    }
  });
});

test('a property that is the id, the time or the name is kept, and a call without it gets its own', async () => {
  const properties = { order_id: 'o', paid_at: at(-60), action: 'pay' };
  const call = { messageId: 'm', event: 'Paid', timestamp: at(-1) };
  const fields = { event: { type: 'text', from: 'action' } };
  expect(await eventsOf({ id: 'order_id', time: 'paid_at' }, fields, [{ ...call, properties }, call])).toMatchObject([
    properties,
    { order_id: 'm', paid_at: at(-1), action: 'Paid' },
  ]);
});

test.each([
  ['properties.id', { id: 'o' }],
  ['items[0].order', { items: [{ order: 'o' }] }],
  ['params[key=order].value', { params: [{ key: 'x' }, { key: 'order', value: 'o' }] }],
  ['extra.order', { extra: '{"order":"o"}' }],
])('an id at %s is not hidden by the messageId', async (from, properties) => {
  const calls = [{ messageId: 'm', properties }, { messageId: 'm' }];
  const events = await eventsOf({ id: 'key' }, { key: { type: 'text', from } }, calls);
  expect(events.map((event) => event[from])).toEqual([undefined, 'm']);
});

describe('the time', () => {
  test.each([
    ['3 s in transit', { timestamp: at(-3), sentAt: at(-3) }, -3],
    ['30 s in transit', { timestamp: at(-40), sentAt: at(-30) }, -40],
    ['from a slow clock', { timestamp: at(-41), sentAt: at(-31) }, -10],
    ['from a clock that is 5 s fast', { timestamp: at(4), sentAt: at(5) }, 4],
    ['from a fast clock', { timestamp: at(5), sentAt: at(6) }, -1],
    ['forwarded', { timestamp: at(-100), originalTimestamp: at(-3700), sentAt: at(-3690), receivedAt: at(-90) }, -100],
    ['forwarded uncorrected', { originalTimestamp: at(-3700), sentAt: at(-3690), receivedAt: at(-90) }, -100],
    ['forwarded with no time', { receivedAt: at(-90) }, -90],
    ['forwarded with no sentAt of its own', { originalTimestamp: at(-100), receivedAt: at(-90) }, -100],
  ])('of a call %s', async (_, call, seconds) => {
    expect(await eventsOf({}, {}, [call], { sentAt: at(-7200) })).toMatchObject([{ timestamp: at(seconds) }]);
  });

  test('is read by timeFormat and timeZone, and written so that they do not change it', async () => {
    const input = { timeFormat: 'yyMMddHH', timeZone: 'Asia/Shanghai' };
    const calls = [{ timestamp: '26010519' }, { timestamp: '26010517', sentAt: '26010518' }, {}];
    expect((await eventsOf(input, {}, calls)).map(({ timestamp }) => timestamp)).toEqual([
      '26010519',
      at(-3600),
      at(0),
    ]);
  });

  test('may be a field with fallbacks, or one that is cut from other text', async () => {
    const calls = [{ properties: { paid: at(-60) } }, { timestamp: at(-3601), sentAt: at(-3600) }];
    expect(await eventsOf({ time: 'ts' }, { ts: { type: 'text', from: ['paid', 'timestamp'] } }, calls)).toEqual([
      { paid: at(-60), timestamp: at(0) },
      { sentAt: at(-3600), timestamp: at(-1) },
    ]);
    const line = `[${at(-60)}] GET /`;
    const fields = { ts: { type: 'text', from: 'line', extract: '\\[(.*)\\]' } };
    expect(await eventsOf({ time: 'ts' }, fields, [{ properties: { line } }])).toMatchObject([{ line }]);
  });
});
