// Needs Postgres only.
import { parseApiKeys } from '@windrow/http';
import { DAY, exposure, iso, MINUTE, MONDAY, purchase, servedCampaigns } from './served-campaigns';

const HOSTILE = ["'); drop table campaign_visitors; --", '<script>alert(1)</script>', '=1+1', 'other', 'unset', 'null'];

const arm = (experiment, variation, visitors, buyers = 0) =>
  Array.from({ length: visitors }, (_, n) => [
    exposure(experiment, variation + n, variation),
    ...(n < buyers ? [purchase(experiment, variation + n, 10)] : []),
  ]).flat();

const EVENTS = [
  exposure('twice', 1, 'A', { timestamp: MONDAY + DAY, source: 'y' }),
  exposure('twice', 1, 'A', { source: 'x' }),
  purchase('twice', 1, 10, { event_id: 'order' }),
  purchase('twice', 1, 10, { event_id: 'order', timestamp: MONDAY + 10 * DAY + MINUTE }),
  ...['B', 'C'].flatMap((variation) => arm('broken', variation, 100, 40)),
  ...[
    ['A', -1],
    ['A', -3],
    ['B', -2],
    ['B', 0],
  ].flatMap(([variation, revenue], n) => [
    exposure('refunds', n, variation, { source: n === 0 ? 'rare' : 'usual' }),
    purchase('refunds', n, revenue),
  ]),
  ...[0, 1, 2].map((day) => exposure('erased', day, 'A', { timestamp: MONDAY + day * DAY })),
  exposure('shanghai', 1, 'A', { timestamp: MONDAY + 30 * MINUTE }),
  exposure('pages', 1, 'A', { url: 'https://shop.example/?a=1&b=2' }),
  exposure('pages', 2, 'B', { url: 'https://shop.example/?a=2' }),
  ...HOSTILE.map((text, n) =>
    exposure(HOSTILE[1], n, HOSTILE[0], { source: text, url: `/?${new URLSearchParams({ [HOSTILE[0]]: text })}` }),
  ),
  ...arm('clear', 'A', 500, 50),
  ...arm('clear', 'B', 500, 150),
  exposure('clear', 'theirs', 'Z', { account_id: 'globex' }),
  ...Array.from({ length: 101 }, (_, n) => exposure('runaway', n, `v${n}`)),
];

let pipeline, get;
const pathOf = (experiment, account = 'default') => `/v1/campaigns/${account}/${encodeURIComponent(experiment)}/report`;
const report = async (experiment, query = {}) => (await get(pathOf(experiment), query)).json;
const visitorsOf = ({ variations }) => variations.map(({ visitors }) => visitors);

beforeAll(async () => {
  ({ pipeline, get } = await servedCampaigns(EVENTS));
});
afterAll(() => pipeline.close());

test('a report names the winner, and gives the figures behind it', async () => {
  const nulls = { lift: null, interval: null, pValue: null, chanceToWin: null, reason: 'this is the control' };
  const answer = await report('clear');
  expect(answer).toMatchObject({ goal: 'purchase', control: 'A', winner: 'B', reason: null, excludedVisitors: 0 });
  expect(answer.sampleRatio).toEqual({ pValue: 1, mismatch: false });
  expect(answer.variations).toMatchObject([
    {
      variation: 'A',
      visitors: 500,
      conversions: 50,
      revenue: '500',
      revenueSquares: '5000',
      rate: { mean: 0.1, ...nulls },
    },
    { variation: 'B', conversions: 150, rate: { mean: 0.3, lift: expect.closeTo(2) }, revenuePerVisitor: { mean: 3 } },
  ]);

  expect(await report('clear', { control: 'B' })).toMatchObject({ reason: 'the control beats every variation' });
  expect(await report('clear', { minConversions: 51 })).toMatchObject({ reason: 'not enough conversions yet' });
  expect(await report('clear', { weights: 'A:3,B:1' })).toMatchObject({
    winner: null,
    sampleRatio: { mismatch: true },
  });
  expect(await report('clear', { goal: 'new' })).toMatchObject({
    goals: ['purchase'],
    variations: [{ conversions: 0 }, {}],
  });
  expect((await report('clear', { scale: 'absolute' })).variations[1].rate.lift).toBeCloseTo(0.2);
  expect((await report('clear', { prior: 'normal' })).variations[1].rate.chanceToWin).toBeCloseTo(0.993, 3);
});

test('erased visitors stay in their own steps, also the first and the last to enter', async () => {
  await pipeline.postgres.query(
    `delete from ${pipeline.name}.campaign_visitors where visitor in ('erased 0', 'erased 2')`,
  );
  const answer = await report('erased', { step: 'day' });
  expect([visitorsOf(answer), answer.series.map(visitorsOf)]).toEqual([[3], [[1], [1], [1]]]);
  const ofRows = await report('erased', { step: 'day', by: 'source' });
  expect([visitorsOf(ofRows), ofRows.series.map(visitorsOf)]).toEqual([[1], [[0], [1], [0]]]);
});

describe('faults of the field', () => {
  test('a visitor exposed on Monday and Tuesday is one hit, on Monday', async () => {
    const { series } = await report('twice', { step: 'day', to: iso(MONDAY + 2 * DAY) });
    expect(series.map((point) => [point.start, visitorsOf(point)])).toEqual([
      [iso(MONDAY), [1]],
      [iso(MONDAY + DAY), [0]],
    ]);
  });

  test('a purchase sent twice counts once, and a lone variation is listed', async () => {
    expect(await report('twice')).toMatchObject({
      reason: 'there is only one variation',
      sampleRatio: { pValue: null, mismatch: false },
      variations: [{ variation: 'A', visitors: 1, conversions: 1, revenue: '10' }],
    });
  });

  test('a visitor who comes from x and then y is of x', async () => {
    expect((await report('twice', { by: 'source' })).breakdown).toMatchObject([
      { value: 'x', variations: [{ visitors: 1 }] },
    ]);
    expect(visitorsOf(await report('twice', { where: { source: 'y' } }))).toEqual([0]);
  });

  test('arms of 0, 100 and 100 raise the alarm', async () => {
    const answer = await report('broken', { weights: 'A:1,B:1,C:1' });
    expect(answer).toMatchObject({
      winner: null,
      reason: expect.stringMatching(/mismatch/),
      sampleRatio: { mismatch: true },
    });
    expect(visitorsOf(answer)).toEqual([0, 100, 100]);
    expect(answer.sampleRatio.pValue.toPrecision(2)).toBe('1.9e-22');
  });

  test('refunds that leave means of -2 and -1 are a lift of 50%', async () => {
    const { variations } = await report('refunds');
    expect(variations.map((it) => it.revenuePerVisitor)).toMatchObject([{ mean: -2 }, { mean: -1, lift: 0.5 }]);
  });

  test('a segment with one visitor in A and none in B has counts, and reasons in place of statistics', async () => {
    const rate = { mean: null, lift: null, pValue: null, chanceToWin: null, reason: 'this variation has no visitors' };
    const variations = [
      { visitors: 1, revenue: '-1' },
      { visitors: 0, revenue: '0', rate },
    ];
    expect(await report('refunds', { where: { source: 'rare' } })).toMatchObject({ winner: null, variations });
    expect((await report('refunds', { by: 'source' })).breakdown[1]).toMatchObject({ value: 'rare', variations });
  });

  test.each([{}, { where: {} }])('00:30Z is in the 08:00 bucket of Shanghai (%j)', async (query) => {
    const series = async (step) => (await report('shanghai', { ...query, step, tz: 'Asia/Shanghai' })).series;
    expect(await series('hour')).toMatchObject([
      { start: iso(Date.parse('2026-03-02T08:00+08:00')), variations: [{ visitors: 1 }] },
    ]);
    expect(await series('day')).toMatchObject([
      { start: iso(Date.parse('2026-03-02T00:00+08:00')), variations: [{ visitors: 1 }] },
    ]);
  });

  test('a query parameter stays paired with its value', async () => {
    expect(visitorsOf(await report('pages', { where: { 'query.a': 2 } }))).toEqual([0, 1]);
    const { breakdown, goal } = await report('pages', { by: 'query.b' });
    expect(goal).toBeNull();
    expect(breakdown.map((it) => [it.value, it.group, visitorsOf(it)])).toEqual([
      ['2', 'value', [1, 0]],
      [null, 'unset', [0, 1]],
    ]);
  });

  test('SQL and HTML stay text, in every name and value', async () => {
    const names = { goal: HOSTILE[0], control: HOSTILE[0], weights: `${HOSTILE[0]}:1,a:b,c:0` };
    for (const by of ['source', `query.${HOSTILE[0]}`]) {
      const { breakdown } = await report(HOSTILE[1], { ...names, by });
      expect(breakdown.map(({ value, group }) => [value, group])).toEqual(
        HOSTILE.toSorted().map((it) => [it, 'value']),
      );
      const { variations } = await report(HOSTILE[1], { ...names, where: { [by]: HOSTILE[0] } });
      expect(variations).toMatchObject([
        { variation: HOSTILE[0], visitors: 1 },
        { variation: 'a:b,c', visitors: 0 },
      ]);
    }
  });
});

test.each([
  ['missing', {}, 404, /Nobody has entered/],
  ['runaway', {}, 422, /up to 100 variations/],
  ['clear', { control: 'C' }, 400, /^control: There is no variation "C"/],
  ['clear', { weights: 'A:1' }, 400, /"B" has visitors/],
  ...['A:1,B', 'A:1,A:2,B:1', 'A:0,B:0', 'A:1,B:-1', ''].map((weights) => ['clear', { weights }, 400, /^weights/]),
  ['clear', { by: 'sauce' }, 400, /^by: Unknown field "sauce".*source/],
  ['clear', { by: 'query' }, 400, /is a map/],
  ['clear', { by: 'not' }, 400, /^by/],
  ['clear', { goal: '\0' }, 400, /out of range/],
  ['clear', { where: { variation: 'A' } }, 400, /^where/],
  ['clear', { step: 'minute', from: '2026-01-01' }, 400, /up to 11000 steps/],
  [
    'clear',
    { step: 'minute', from: '2026-01-01', to: '2026-01-08', weights: 'A:1,B:1,C:1,D:1,E:1' },
    400,
    /10000 steps of 5/,
  ],
])('%s with %j is refused', async (experiment, query, status, detail) => {
  expect(await report(experiment, query)).toMatchObject({ status, detail: expect.stringMatching(detail) });
});

test('campaigns are listed a page at a time', async () => {
  const campaigns = [];
  for (let page = { next: undefined, campaigns }; page.next !== null; campaigns.push(...page.campaigns)) {
    page = (await get('/v1/campaigns', { limit: 3, ...(page.next && { cursor: page.next }) })).json;
  }
  const experiments = [
    HOSTILE[1],
    'broken',
    'clear',
    'erased',
    'pages',
    'refunds',
    'runaway',
    'shanghai',
    'twice',
    'clear',
  ];
  expect(campaigns.map(({ experiment }) => experiment)).toEqual(experiments);
  expect(campaigns[2]).toEqual({
    account: 'default',
    experiment: 'clear',
    variations: ['A', 'B'],
    goals: ['purchase'],
    visitors: 1000,
    excludedVisitors: 0,
    firstEntryAt: iso(MONDAY),
    lastEntryAt: iso(MONDAY),
  });
  expect((await get('/v1/campaigns', { cursor: 'x' })).status).toBe(400);
});

test("a key that is limited to accounts sees no other's campaigns", async () => {
  const limited = await pipeline.serve({ keys: parseApiKeys(['secret:globex'], 'keys') });
  const ask = (path, query = {}) => limited.get(path, query, 'secret');
  expect((await ask('/v1/campaigns')).json.campaigns).toMatchObject([
    { account: 'globex', variations: ['Z'], goals: [] },
  ]);
  expect(visitorsOf((await ask(pathOf('clear', 'globex'))).json)).toEqual([1]);
  for (const refused of [ask(pathOf('clear')), ask(pathOf('missing')), ask('/v1/campaigns', { account: 'default' })]) {
    expect((await refused).status).toBe(403);
  }
});
