// Stray variations, very large orders and conversions that match nobody, over HTTP and in SQL. Needs Postgres only.
import { parseApiKeys } from '@windrow/http';
import { dropPipeline } from '@windrow/postgres';
import { SeededRandom } from '@windrow/runtime';
import { DAY, exposure, HOUR, iso, MONDAY, purchase, servedCampaigns } from './served-campaigns';

const arm = (experiment, variation, visitors, buyers = 0) =>
  Array.from({ length: visitors }, (_, n) => [
    exposure(experiment, variation + n, variation),
    ...(n < buyers ? [purchase(experiment, variation + n, 10)] : []),
  ]).flat();

const random = new SeededRandom(7);
const SHOPPERS = Array.from({ length: 600 }, (_, n) => ({
  uuid: n,
  variation: random.pick(['A', 'A', 'B', 'B', 'C']),
  source: random.pick(['mail', 'search']),
  timestamp: MONDAY + random.below(3 * DAY),
  isExcluded: random.chance(0.05),
  cents: Array.from({ length: random.below(3) }, () =>
    random.pick([0, -200, random.below(9000), random.below(9000), random.below(random.pick([100, 5_000_000]))]),
  ),
}));

// The back end knows these buyers by another id than the browser does.
const LOST_AT = MONDAY + 12 * DAY;
const lost = (uuid, fields = {}) => purchase('lost', uuid, 5, { timestamp: LOST_AT, account_id: 'acme', ...fields });

const EVENTS = [
  ...arm('stray', 'A', 2000, 200),
  ...arm('stray', 'B', 2000, 292),
  exposure('stray', 'typo', 'b', { source: 'typed', timestamp: MONDAY + DAY }),
  ...arm('early', 'A', 300, 50),
  ...arm('early', 'B', 300, 73),
  ...arm('early', 'C', 300, 5),
  ...['red, large', 'red\\', 'blue'].flatMap((variation) => arm('commas', variation, 2)),
  ...Array.from({ length: 150 }, (_, n) => exposure('runaway', n, `v${n}`)),
  ...SHOPPERS.flatMap(({ uuid, variation, source, timestamp, isExcluded, cents }) => [
    exposure('whales', uuid, variation, { source, timestamp }),
    ...(isExcluded ? [exposure('whales', uuid, variation === 'A' ? 'B' : 'A', { timestamp: timestamp + 1 })] : []),
    ...cents.map((amount) => purchase('whales', uuid, amount / 100)),
  ]),
  ...['A', 'B'].map((variation) => exposure('lost', `browser ${variation}`, variation, { account_id: 'acme' })),
  ...[1, 2, 2].map((user) => lost(`user ${user}`)),
  lost('user 3', { experiment_id: 'lost', goal_id: 'refund' }),
  lost('user 4', { experiment_id: 'another' }),
  lost('user 5', { account_id: 'globex' }),
  lost('user 6', { account_id: null }),
  lost('user 7', { timestamp: MONDAY - HOUR }),
  // This one's exposure is only slow.
  purchase('slow', 1, 5, { account_id: 'initech' }),
  exposure('slow', 1, 'A', { account_id: 'initech' }),
];

let pipeline, get;
const pathOf = (experiment, account = 'default') => `/v1/campaigns/${account}/${experiment}/report`;
const report = async (experiment, query = {}) => (await get(pathOf(experiment), query)).json;
const sql = (text, values?) => pipeline.postgres.query(text.replaceAll('shop.', `${pipeline.name}.`), values);
const standingsOf = ({ variations }) => variations.map(({ standing }) => standing);

beforeAll(async () => {
  ({ pipeline, get } = await servedCampaigns(EVENTS));
});
afterAll(() => pipeline.close());

describe('variations', () => {
  test('one stray exposure withholds the winner until it is left out', async () => {
    const whole = await report('stray');
    expect(whole).toMatchObject({ winner: null, reason: expect.stringMatching(/^sample ratio mismatch/) });
    expect([whole.leftOut, standingsOf(whole)]).toEqual([undefined, [null, 'withheld', 'withheld']]);

    for (const more of [{}, { weights: 'A:1,B:1' }, { by: 'source' }, { step: 'day' }, { cap: 1 }]) {
      const answer = await report('stray', { variations: 'B,A', ...more });
      expect(answer).toMatchObject({
        winner: 'B',
        leftOut: { variations: ['b'], visitors: 1 },
        sampleRatio: { pValue: 1 },
        variations: [
          { variation: 'A', visitors: 2000, conversions: 200 },
          { variation: 'B', visitors: 2000, conversions: 292, standing: 'better' },
        ],
      });
      if (more.by) expect(answer.breakdown).toMatchObject([{ group: 'unset', variations: [{}, {}] }]);
      if (more.step) expect(answer.series[0].variations).toMatchObject([{ visitors: 2000 }, { visitors: 2000 }]);
    }
  });

  test('a name may hold a comma or a backslash', async () => {
    expect(await report('commas', { variations: 'red\\\\,red\\, large' })).toMatchObject({
      variations: [{ variation: 'red, large' }, { variation: 'red\\' }],
      leftOut: { variations: ['blue'], visitors: 2 },
    });
  });

  test('a campaign with too many can be read two at a time', async () => {
    expect(await report('runaway', { variations: 'v98,v99' })).toMatchObject({
      variations: [{ visitors: 1 }, { visitors: 1 }],
      leftOut: { visitors: 148 },
    });
  });
});

test.each([
  [{ variations: 'A,Bee' }, /There is no variation "Bee"/],
  [{ variations: '' }, /variations.*commas between/],
  [{ variations: 'A,,B' }, /variations.*commas between/],
  [{ variations: 'A,B', control: 'b' }, /"b" is left out/],
  [{ variations: 'A,B', weights: 'A:1,b:1' }, /"B" has visitors, so it needs a weight/],
  [{ variations: 'A,B', weights: 'A:0,B:0,b:1' }, /needs a weight above 0/],
  ...[99, 0, '', 'most'].map((cap) => [{ cap }, /cap.*such as 0\.99/]),
])('%j is refused', async (query, message) => {
  expect(await report('stray', query)).toMatchObject({ status: 400, detail: expect.stringMatching(message) });
});

describe('cap', () => {
  function recount({ cap, variations = 'A,B,C', where, from = iso(0) }) {
    const names = variations.split(',');
    const kept = SHOPPERS.filter(
      (it) =>
        !it.isExcluded &&
        names.includes(it.variation) &&
        it.timestamp >= Date.parse(from) &&
        (where === undefined || it.source === where.source),
    );
    const totalsOf = (some) => some.flatMap(({ cents }) => (cents.length > 0 ? cents.reduce((a, b) => a + b) : []));
    const sorted = totalsOf(kept)
      .filter((total) => total !== 0)
      .sort((a, b) => a - b);
    const most = sorted[Math.ceil(cap * sorted.length) - 1];
    return {
      cap: { percentile: cap, amount: String(most / 100), visitors: sorted.filter((total) => total > most).length },
      variations: names.map((variation) => {
        const visitors = kept.filter((it) => it.variation === variation);
        const capped = totalsOf(visitors).map((total) => total && Math.min(total, most));
        const sum = (power) => String(capped.reduce((all, total) => all + total ** power, 0) / 100 ** power);
        const counts = { visitors: visitors.length, conversions: capped.length };
        return { variation, ...counts, revenue: sum(1), revenueSquares: sum(2) };
      }),
    };
  }

  test.each([
    { cap: 0.99 },
    { cap: 1 },
    // The cap is then a refund, which leaves a total of zero as it is.
    { cap: 0.01 },
    { cap: 0.9, variations: 'A,B' },
    { cap: 0.9, where: { source: 'mail' }, from: iso(MONDAY + DAY + 1) },
  ])('%j equals a recount, over HTTP and in SQL', async (asked) => {
    const expected = recount(asked);
    expect(await report('whales', asked)).toMatchObject(expected);

    const rows = await sql(
      `select variation, visitors::int, conversions::int, revenue, revenue_squares as "revenueSquares", capped_at
       from shop.campaign_report('whales', 'purchase', cap => $1, variations => $2, segments => $3, entered_from => $4)`,
      [asked.cap, asked.variations?.split(','), asked.where, asked.from ?? '-infinity'],
    );
    expect(rows).toEqual(expected.variations.map((it) => ({ ...it, capped_at: expected.cap.amount })));
  });

  test('groups and steps share the cap, so they add up to the totals', async () => {
    const answer = await report('whales', { cap: 0.9, by: 'source', step: 'day' });
    expect(answer).toMatchObject(recount({ cap: 0.9 }));
    for (const parts of [answer.breakdown, answer.series]) {
      const revenue = parts.reduce((sum, { variations }) => sum + Number(variations[0].revenue), 0);
      expect(revenue).toBeCloseTo(Number(answer.variations[0].revenue), 6);
    }
  });

  test('without revenue there is nothing to cap', async () => {
    expect((await report('commas', { cap: 0.99 })).cap).toEqual({ percentile: 0.99, amount: null, visitors: 0 });
  });

  test('without it, SQL gives the figures of the counters', async () => {
    const rows = await sql("select variation, visitors::int, revenue from shop.campaign_report('whales', 'purchase')");
    expect((await report('whales')).variations).toMatchObject(rows);
  });
});

describe('conversions that match no campaign', () => {
  test('a report of zeros says how many could have been its own', async () => {
    expect((await get(pathOf('lost', 'acme'))).json).toMatchObject({
      goal: null,
      variations: [{ conversions: 0 }, { conversions: 0 }],
      unmatched: {
        conversions: 5,
        from: iso(MONDAY),
        to: iso(MONDAY + 30 * DAY + HOUR),
        goals: [
          { goal: 'purchase', conversions: 4 },
          { goal: 'refund', conversions: 1 },
        ],
      },
    });
    expect((await get(pathOf('lost', 'acme'), { goal: 'refund' })).json.unmatched.conversions).toBe(1);
  });

  test("a key of one account is not told of conversions that may be another's", async () => {
    const limited = await pipeline.serve({ keys: parseApiKeys(['secret:acme', 'other:initech'], 'keys') });
    expect((await limited.get(pathOf('lost', 'acme'), {}, 'secret')).json.unmatched.conversions).toBe(4);
    expect((await limited.get(pathOf('slow', 'initech'), {}, 'other')).json).toMatchObject({
      variations: [{ conversions: 1 }],
      unmatched: { conversions: 0, goals: [] },
    });
  });

  test('SQL has them all', async () => {
    const rows = await sql(
      `select account_id, experiment_id, sum(events)::int from shop.campaign$unmatched
       group by 1, 2 having sum(events) <> 0 order by 1, 2`,
    );
    expect(rows.map(Object.values)).toEqual([
      ['', '', 1],
      ['acme', '', 4],
      ['acme', 'another', 1],
      ['acme', 'lost', 1],
      ['globex', '', 1],
    ]);
  });

  test('a role that was never granted their table still gets its reports', async () => {
    const role = `${pipeline.name}_earlier`;
    await sql(`create role ${role} login password 'earlier'; grant usage on schema ${pipeline.name} to ${role};
      grant select on all tables in schema ${pipeline.name} to ${role}; revoke all on shop.campaign$unmatched from ${role}`);
    try {
      const url = Object.assign(new URL(process.env.DATABASE_URL), { username: role, password: 'earlier' });
      const { json } = await (await pipeline.serve({ databaseUrl: url.href })).get(pathOf('lost', 'acme'));
      expect(json).toMatchObject({ variations: [{ visitors: 1 }, { visitors: 1 }], unmatched: null });
    } finally {
      await sql(`drop owned by ${role}; drop role ${role}`);
    }
  });
});

test('a lift of 46% says why it has not won', async () => {
  const answer = await report('early');
  expect(answer).toMatchObject({ winner: null, reason: 'no variation beats the control yet', minConversions: 25 });
  expect(answer.variations[1].rate.lift).toBeCloseTo(0.46);
  expect(standingsOf(answer)).toEqual([null, 'undecided', 'tooFewConversions']);
  expect(standingsOf(await report('early', { minConversions: 5 }))).toEqual([null, 'undecided', 'worse']);
});

test('the SQL function keeps neither a segment nor the schema from being dropped', async () => {
  await sql('alter table shop.campaign_visitors drop column age');
  expect(
    await sql(`select from shop.campaign_report('whales', 'purchase', segments => '{"source": "mail"}')`),
  ).toHaveLength(3);
  await dropPipeline(pipeline.postgres, pipeline.name);
  expect(await sql('select from pg_namespace where nspname = $1', [pipeline.name])).toEqual([]);
});
