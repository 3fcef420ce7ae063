// An example of each kind of operator and of window. A new kind adds one here, and so comes under the whole contract.

export const GRACE_MS = 60_000;
const grace = '1m';
const columns = {
  events: { count: 'events' },
  visitors: { count: 'visitors' },
  revenue: { sum: 'revenue' },
  opener: { first: 'uuid' },
};
const table = (groupBy, window, more = {}) => ({
  tables: { t: { groupBy, window: { ...window, grace }, columns, ...more } },
});
const sketches = {
  ...columns,
  usual: { median: 'revenue' },
  high: { percentile: 'revenue', at: 0.9 },
  people: { distinct: 'uuid' },
  pages: { distinct: 'url', where: { event: 'view' } },
};
/** A row passes this with its first event, and stops passing with its fourth. */
const few = { having: { events: { lte: 3 } } };

/** Each is what a pipeline's definition has beside its input and fields. */
export const EXAMPLES = {
  'tumbling windows by visitor': table(['uuid'], { tumbling: '20s' }),
  'tumbling windows, written when final': table(['url', 'uuid'], { tumbling: '20s' }, { write: 'final' }),
  'hopping windows that visitors share': table(['url'], { hopping: '20s', every: '10s' }),
  'calendar weeks': table(['url', 'uuid'], { tumbling: '1w', timeZone: 'Asia/Kolkata' }),
  sessions: table(['uuid'], { session: '10s' }),
  'sliding windows': table(['uuid'], { sliding: '5s' }),
  'sliding windows with having, written when final': table(
    ['url', 'uuid'],
    { sliding: '9999ms' },
    { ...few, write: 'final' },
  ),
  'tumbling windows with having': table(['uuid'], { tumbling: '20s' }, { having: { events: { lte: 5 } } }),
  'sessions with having': table(['uuid'], { session: '3s' }, few),
  'each element of an array': table(
    ['sku'],
    { tumbling: '20s' },
    { each: 'items', columns: { ...columns, revenue: { sum: 'price' } } },
  ),
  'joins, by visitor': table(
    ['page', 'uuid'],
    { tumbling: '20s' },
    {
      where: { event: 'buy' },
      join: {
        page: { last: 'url', where: { event: 'view' }, within: '10s', default: 'none' },
        offer: { first: 'revenue', where: { event: 'cart' }, within: '2h' },
      },
      columns: { events: columns.events, visitors: columns.visitors, offered: { mean: 'offer' } },
    },
  ),
  'a funnel': {
    funnels: {
      t: {
        steps: { viewed: { event: 'view' }, again: { event: ['view', 'cart'] }, bought: { event: 'buy' } },
        within: '2h',
        groupBy: ['url', 'uuid'],
        window: { tumbling: '20s', grace },
      },
    },
  },
  'sketches in rows that visitors share': table(['url'], { hopping: '20s', every: '10s' }, { columns: sketches }),
  'sketches in sessions, with having': table(
    ['uuid'],
    { session: '3s' },
    { columns: sketches, having: { pages: { gte: 1 } } },
  ),
  'sketches in sliding windows': table(['uuid'], { sliding: '5s' }, { columns: sketches }),
  campaigns: { campaigns: { exposure: { event: 'view' }, conversion: { event: 'buy' }, grace } },
};

export const FIELDS = {
  url: 'text',
  event: 'text',
  revenue: 'decimal',
  sku: { type: 'text', from: 'items[].sku' },
  price: { type: 'decimal', from: 'items[].price' },
};

/** Events within one grace of each other, so that none is late in any order. */
export function exampleEvents(random, count, visitors, startMs) {
  return Array.from({ length: count }, () => {
    const visitor = random.below(visitors);
    return {
      uuid: `v${visitor}`,
      timestamp: startMs + 1000 * random.below(GRACE_MS / 1000),
      url: random.pick(['/', '/cart']),
      event: random.pick(['view', 'view', 'cart', 'buy']),
      revenue: random.below(500) / 100,
      items: Array.from({ length: random.below(4) }, () => ({
        sku: random.pick(['hat', 'sock']),
        price: random.below(9),
      })),
      experiment_id: 'e',
      variation: random.chance(0.05) ? 'c' : 'ab'[visitor % 2],
    };
  });
}
