// Needs no server.
import { SeededRandom } from '@windrow/runtime';
import { at, CAMPAIGN_TABLES, CAMPAIGNS, events, INPUT, open, planOf, rowsOf, stateOf, take } from './rebuilt-shop';

describe('an operator that is added midway and rebuilt goes on as if it had always been there', () => {
  const grace = '20m';
  const hourly = { tumbling: '1h', grace };
  const table = (t) => [['t'], { tables: { t: { columns: { events, spent: { sum: 'revenue' } }, ...t } } }];
  const pages = {
    type: 'text',
    init: () => [],
    add: (urls, { url }) => [...urls, url],
    merge: (one, two) => [...one, ...two],
    result: (urls) => urls.toSorted().join(''),
  };
  const shared = { events, people: { count: 'visitors' }, best: { max: 'revenue' }, opener: { first: 'uuid' } };
  const sketches = { usual: { median: 'revenue' }, urls: { distinct: 'url' } };
  const join = { ad: { last: 'url', where: { event: 'click' }, within: '90m', default: 'none' } };
  const steps = { came: { event: 'seen' }, clicked: { event: 'click' }, bought: { event: 'buy' } };
  const KINDS = {
    'shared rows': table({ groupBy: ['url'], window: hourly, columns: shared }),
    'final rows': table({ groupBy: ['uuid'], window: { hopping: '1h', every: '20m', grace }, write: 'final' }),
    sketches: table({ window: hourly, columns: sketches }),
    having: table({ groupBy: ['uuid'], window: hourly, having: { events: [2, 3, 7] } }),
    sessions: table({ groupBy: ['uuid'], window: { session: '12m', grace } }),
    'sessions with having': table({ groupBy: ['uuid'], window: { session: '12m', grace }, having: { events: [1, 3] } }),
    'sliding windows': table({ groupBy: ['uuid'], window: { sliding: '15m', grace }, having: { events: [2, 3] } }),
    'a custom aggregate': table({ groupBy: ['uuid'], window: { session: '12m', grace }, columns: { pages } }),
    'a join': table({
      where: { event: 'buy' },
      join,
      groupBy: ['ad'],
      window: hourly,
      columns: { events, people: shared.people },
    }),
    'a funnel': [['t'], { funnels: { t: { steps, within: '90m', groupBy: ['url'], window: hourly } } }],
    campaigns: [CAMPAIGN_TABLES, { campaigns: { ...CAMPAIGNS, conversionWindow: '2h', grace } }],
  };

  /** Ten hours of events, up to 15 minutes out of order. Experiments and visitors last for a few hours each. */
  function traffic(seed) {
    const random = new SeededRandom(seed);
    return Array.from({ length: 600 }, (_, minute) =>
      at(minute - random.below(15), {
        uuid: `v${Math.floor(minute / 100) + random.below(9)}`,
        event: random.pick(['seen', 'click', 'buy']),
        url: random.pick(['a', 'b', 'c']),
        revenue: random.below(50),
        ...(random.chance(0.7) && {
          experiment_id: `e${Math.floor(minute / 200)}`,
          variation: random.chance(0.9) ? 'A' : 'B',
        }),
      }),
    );
  }

  describe.each(Object.entries(KINDS))('%s', (_, [names, definition]) => {
    const operator = names.length > 1 ? 'campaigns' : 't';

    test.each([1, 2])('with all history in Kafka, seed %i', async (seed) => {
      const sent = traffic(seed);
      // A small cache makes a task take over the state in many commits.
      const [always, added] = [
        await open(definition),
        await open({}, { limits: { cacheBytes: seed === 1 ? 1e8 : 2000 } }),
      ];
      await take(added, sent.slice(0, 380));
      await added.apply(planOf(definition));
      await take(added, sent.slice(380, 400));
      expect((await added.rebuild(operator)).notes).toEqual([]);
      await take(always, sent.slice(0, 400));
      expect(rowsOf(added, names)).toEqual(rowsOf(always, names));

      await added.restart({ loseState: true });
      for (const driver of [always, added]) await take(driver, [...sent.slice(400), at(9000)]);
      expect(rowsOf(added, names)).toEqual(rowsOf(always, names));
      expect(rowsOf(added, names).map((rows) => rows.length > 3)).not.toContain(false);
      // All that was taken over has expired, and nothing of the cargo is left.
      const entriesOf = (driver) => stateOf(driver).filter(({ key }) => key[0] === 3).length;
      expect(entriesOf(added)).toBe(entriesOf(always));
    });

    test.each([100, 350, 395])('and one that was right stays right, with %i events gone', async (gone) => {
      const sent = traffic(gone);
      const [untouched, rebuilt] = [await open(definition), await open(definition)];
      for (const driver of [untouched, rebuilt]) await take(driver, sent.slice(0, 400));
      await rebuilt.cluster.connect().trim(INPUT, gone);
      const outcome = await rebuilt.rebuild(operator).then(({ notes }) => notes[0], String);
      expect(outcome).toContain('Kafka no longer holds all events');
      for (const driver of [untouched, rebuilt]) await take(driver, sent.slice(400));
      expect(rowsOf(rebuilt, names)).toEqual(rowsOf(untouched, names));
    });
  });
});
