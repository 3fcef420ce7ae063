// Needs no server.
// Joins and funnels over days of event time, so that pages close and carries pass from hour to hour.
import { PipelineDriver } from '@windrow/in-memory';
import { compilePipeline, withoutLateness } from '@windrow/pipeline';
import { SeededRandom } from '@windrow/runtime';
import { runs } from '@windrow/testing';
import { groupBy } from '../src/exercise/model-events';
import { funnelCounts, joinedValue } from '../src/exercise/timeline-models';

const MINUTE_MS = 60_000;
const START_MS = Date.UTC(2026, 0, 5);
const KINDS = ['a', 'b', 'c'];
const SEEDS = Array.from({ length: runs(120).numRuns }, (_, index) => index + 1);
const minutes = (random, choices) => random.pick(choices) * MINUTE_MS;

function trialOf(random) {
  const kinds = () => [...new Set([random.pick(KINDS), ...(random.chance(0.4) ? [random.pick(KINDS)] : [])])];
  const withinMs = () => minutes(random, [10, 60, 150, 1440]);
  const [graceMs, sizeMs, tickMs] = [
    [10, 90, 600],
    [30, 120, 1440],
    [1, 10, 60],
  ].map((it) => minutes(random, it));
  const joins = { ad: 'tag', bid: 'n' };
  let nowMs = START_MS;
  return {
    graceMs,
    sizeMs,
    orders: kinds(),
    joins: Object.entries(joins).map(([name, field]) => {
      return { name, field, pick: random.pick(['last', 'first']), touches: kinds(), withinMs: withinMs() };
    }),
    steps: Array.from({ length: 1 + random.below(5) }, kinds),
    withinMs: withinMs(),
    // In order of arrival. None is late, though some are only just in time.
    events: Array.from({ length: 150 }, () => {
      nowMs += random.chance(0.03) ? minutes(random, [200, 3000]) : tickMs * Number(random.chance(0.4));
      return {
        uuid: `v${random.below(4)}`,
        kind: random.pick(KINDS),
        tag: random.pick(['x', 'x', 'y', 'é', null]),
        n: random.pick([-3, 2, 10, null]),
        timestamp: nowMs - tickMs * random.below(Math.floor(graceMs / tickMs) + 1),
      };
    }),
  };
}

function planOf({ graceMs, sizeMs, orders, joins, steps, withinMs }) {
  const window = { tumbling: `${sizeMs}ms`, grace: `${graceMs}ms` };
  const join = joins.map(({ name, field, pick, touches, withinMs }) => [
    name,
    { [pick]: field, where: { kind: touches }, within: `${withinMs}ms`, ...(name === 'ad' && { default: 'none' }) },
  ]);
  const columns = {
    orders: { count: 'events' },
    high: { count: 'visitors', where: { bid: { gt: 0 } } },
    bids: { sum: 'bid' },
    own: { sum: 'n', where: { tag: 'x' } },
  };
  return compilePipeline({
    name: 'shop',
    input: { topics: ['events'], visitor: 'uuid' },
    partitions: 2,
    fields: { kind: 'text', tag: 'text', n: 'integer' },
    tables: { joined: { where: { kind: orders }, join: Object.fromEntries(join), groupBy: ['ad'], window, columns } },
    funnels: {
      funnel: {
        steps: Object.fromEntries(steps.map((kind, index) => [`s${index}`, { kind }])),
        within: `${withinMs}ms`,
        groupBy: ['tag'],
        window,
      },
    },
  });
}

function modelOf({ sizeMs, orders, joins, steps, withinMs, events }) {
  const byVisitor = groupBy(events, ({ uuid }) => [uuid]);
  const rowsOf = (held, key, columns) =>
    [...groupBy(held, (event) => [`${Math.floor(event.timestamp / sizeMs)} ${event[key]}`])].map(([name, group]) => ({
      window_start: new Date(parseInt(name) * sizeMs).toISOString(),
      window_end: new Date((parseInt(name) + 1) * sizeMs).toISOString(),
      [key]: group[0][key],
      ...columns(group),
    }));
  const sum = (group, field) => group.reduce((total, event) => total + (event[field] ?? 0), 0);
  const joined = events
    .filter(({ kind }) => orders.includes(kind))
    .map((event) => {
      const [ad = 'none', bid] = joins.map(({ field, touches, ...rule }) => {
        const valueOf = (touch) => (touches.includes(touch.kind) ? touch[field] : null);
        return joinedValue({ ...rule, valueOf }, event, byVisitor.get(event.uuid));
      });
      return { ...event, ad, bid };
    });
  const rule = { steps: steps.map((kinds) => (event) => kinds.includes(event.kind)), withinMs };
  const firsts = events.filter((event) => event.tag !== null && rule.steps[0](event));
  return {
    joined: rowsOf(joined, 'ad', (group) => ({
      orders: group.length,
      high: new Set(group.filter(({ bid }) => bid > 0).map(({ uuid }) => uuid)).size,
      bids: sum(group, 'bid'),
      own: sum(
        group.filter(({ tag }) => tag === 'x'),
        'n',
      ),
    })),
    funnel: rowsOf(firsts, 'tag', (group) =>
      Object.fromEntries(funnelCounts(rule, group, byVisitor).map((count, step) => [`s${step}`, count])),
    ),
  };
}

test.each(SEEDS)('rows are those of the rules, wherever commits fall (seed %i)', async (seed) => {
  const random = new SeededRandom(seed);
  const trial = trialOf(random);
  // As in `preview`, where events come in any order and no page ever closes.
  const isUnordered = seed % 4 === 0;
  const events = isUnordered
    ? trial.events
        .map((event) => [random.fraction(), event])
        .sort(([a], [b]) => a - b)
        .map(([, event]) => event)
    : [...trial.events];
  const plan = isUnordered ? withoutLateness(planOf(trial)) : planOf(trial);
  const nowMs = Date.UTC(2026, 5, 1);
  const driver = await PipelineDriver.open(plan, { nowMs, limits: { cacheBytes: random.pick([3000, 1e6]) } });
  while (events.length > 0) {
    await driver.send(events.splice(0, 1 + random.below(15)));
    await driver.drain();
    if (random.chance(0.1)) await driver.restart({ loseState: random.chance(0.5) });
  }
  for (const [table, rows] of Object.entries(modelOf(trial))) {
    expect(new Set(driver.rows(table))).toEqual(new Set(rows));
  }
  if (isUnordered) return;

  // Once the watermark is far ahead, nothing of these visitors is kept.
  await driver.send([{ uuid: 'last', timestamp: nowMs }]);
  await driver.drain();
  driver.cluster.compact('shop-changelog');
  const kept = (await driver.records('shop-changelog')).filter(({ key, value }) => value && /v\d/.test(String(key)));
  expect(kept).toEqual([]);
});
