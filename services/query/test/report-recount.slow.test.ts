// Reports of a random campaign, against a recount of its events. Needs Postgres only.
import { SeededRandom } from '@windrow/runtime';
import { DAY, exposure, HOUR, iso, MINUTE, MONDAY, purchase, servedCampaigns } from './served-campaigns';

// Over the weekend on which New York's clocks go forward, with many visitors on and beside the edges of minutes and hours.
const random = new SeededRandom(1);
const someTime = () =>
  MONDAY +
  5 * DAY +
  random.below(12) * 6 * HOUR +
  random.pick([0, 0, 1, 29, 30, 59]) * MINUTE +
  random.pick([-1, 0, 1, 30_000]);
const CROWD = Array.from({ length: 400 }, (_, n) => ({
  uuid: n,
  variation: random.pick(['A', 'B', 'Control']),
  fields: {
    timestamp: someTime(),
    source: random.pickPopular(['a', 'b', 'c', 'd', null]),
    age: random.pick([9, 10, null]),
  },
  cents: Array.from({ length: random.below(3) }, () => random.below(5000) - 500),
  excluded: random.chance(0.1),
}));

const EVENTS = CROWD.flatMap(({ uuid, variation, fields, cents, excluded }) => [
  exposure('crowd', uuid, variation, fields),
  ...(excluded ? [exposure('crowd', uuid, 'second', { timestamp: MONDAY + 9 * DAY })] : []),
  ...cents.map((amount) => purchase('crowd', uuid, amount / 100)),
]);

let pipeline, get;
const report = async (query) => (await get('/v1/campaigns/default/crowd/report', query)).json;

beforeAll(async () => {
  ({ pipeline, get } = await servedCampaigns(EVENTS));
});
afterAll(() => pipeline.close());

const recount = (keeps) =>
  ['A', 'B', 'Control'].map((variation) => {
    const visitors = CROWD.filter((it) => it.variation === variation && !it.excluded && keeps(it.fields));
    const totals = visitors.filter(({ cents }) => cents.length > 0).map(({ cents }) => cents.reduce((a, b) => a + b));
    const sum = (power) => String(totals.reduce((all, total) => all + total ** power, 0) / 100 ** power);
    return {
      variation,
      visitors: visitors.length,
      conversions: totals.length,
      revenue: sum(1),
      revenueSquares: sum(2),
    };
  });
const cases = Array.from({ length: 24 }, (_, n) => {
  const [from, to] = [someTime(), someTime()].sort();
  const range = [{ from, to }, { from }, { to }, { from, to: from + 2 }][n % 4];
  return {
    ...range,
    step: random.pick(['hour', 'day', 'week']),
    tz: random.pick(['America/New_York', 'Asia/Kolkata']),
  };
});

test.each(cases)('counters and visitor rows both give the totals and the steps of %j', async (asked) => {
  const { from = 0, to = Infinity } = asked;
  const inRange = ({ timestamp }) => timestamp >= from && timestamp < to;
  const expected = {
    control: 'Control',
    variations: recount(inRange),
    excludedVisitors: CROWD.filter(({ excluded, fields }) => excluded && inRange(fields)).length,
  };
  const range = { ...(asked.from && { from: iso(from) }), ...(asked.to && { to: iso(to) }) };
  expect(await report(range)).toMatchObject(expected);

  const answer = await report({ ...asked, ...range });
  const startsMs = [...answer.series.map(({ start }) => Date.parse(start)), Infinity];
  const series = answer.series.map((_, at) => ({
    variations: recount((it) => inRange(it) && it.timestamp >= startsMs[at] && it.timestamp < startsMs[at + 1]),
  }));
  expect(answer).toMatchObject({ ...expected, series });
  expect(await report({ ...asked, ...range, where: {} })).toMatchObject(answer);
});

test('a breakdown has the largest values, then other and unset', async () => {
  const groups = [['a'], ['b'], ['c', 'd'], [null]];
  expect(await report({ by: 'source', groups: 2, step: 'month' })).toMatchObject({
    variations: recount(() => true),
    series: [{ variations: recount(() => true) }],
    breakdown: [{ value: 'a' }, { value: 'b' }, { value: null, group: 'other' }, { value: null, group: 'unset' }].map(
      (group, at) => ({ ...group, variations: recount(({ source }) => groups[at].includes(source)) }),
    ),
  });
});

test('a filter applies to the breakdown, whose values keep their type', async () => {
  const { breakdown, where } = await report({ where: { is: 'known' }, by: 'age' });
  expect(where).toBe('source has a value');
  expect(breakdown.map(({ value }) => value).sort()).toEqual([10, 9, null]);
  for (const { value, variations } of breakdown) {
    expect(variations).toMatchObject(recount(({ age, source }) => age === value && source !== null));
  }
});
