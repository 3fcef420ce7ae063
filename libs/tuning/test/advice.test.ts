import { compilePipeline } from '@windrow/pipeline';
import { parseDuration } from '@windrow/plan';
import { parse } from 'yaml';
import { advise, candidatesOf, formatShare } from '../src';

const EVENTS = 100_000;
const DAY_MS = 86_400_000;
const definitionOf = (table) => ({
  name: 'shop',
  input: { topics: ['clicks'], visitor: 'uuid' },
  tables: { t: { groupBy: ['uuid'], columns: { n: { count: 'events' } }, ...table } },
});

/** `windows` has rows and the writes of `updates`; `final` writes each row once, unless a third number says otherwise.
 * The defaults call for no change. */
function adviceOn({
  window = { tumbling: '1m' },
  write = 'updates',
  windows = { '1m': [70_000, 95_000], '5m': [50_000, 95_000] },
  graces = { '0s': 0, '1m': 0, '5m': 0 },
  flushes = { '5s': 95_000, '15s': 90_000 },
  events = EVENTS,
  spanMs = DAY_MS,
}) {
  const writes = (count) => ({ writes: count, saved: 1 - count / events });
  const list = (byDuration, entry) => Object.entries(byDuration).map(([key, it]) => entry(parseDuration(key), it));
  const table = {
    name: 't',
    events,
    windows: list(windows, (sizeMs, [rows, updates, final = rows]) => ({
      sizeMs,
      rows,
      updates: writes(updates),
      final: writes(final),
    })),
    graces: list(graces, (graceMs, late) => ({ graceMs, late })),
    flushes: list(flushes, (flushEveryMs, count) => ({ flushEveryMs, ...writes(count) })),
  };
  const measured = { sample: { events, spanMs }, live: { events, spanMs }, tables: [table] };
  return advise(compilePipeline(definitionOf({ window, write })), measured, { lateShare: 1e-4, maxWaitMs: 600_000 });
}

const session = { session: '1m' };

test.each([
  ['a modest gain', {}, {}, 'only 29% fewer rows'],
  [
    'half the rows',
    { windows: { '1m': [70e3, 95e3], '5m': [30e3, 50e3], '15m': [1e3, 50e3] } },
    { sizeMs: 300_000 },
    '57% fewer rows',
  ],
  ['half the rows, too slowly', { windows: { '1m': [70e3, 95e3], '15m': [1e3, 95e3] } }, {}, '--max-wait (10m)'],
  ['rows that are few already', { windows: { '1m': [500, 5e3], '5m': [100, 5e3] } }, {}, 'sums up 200 events'],
  [
    'a sample shorter than three windows',
    { windows: { '1m': [70e3, 95e3], '5m': [1, 95e3] }, spanMs: 600_000 },
    {},
    'long enough',
  ],
  ['few events', { events: 999, graces: { '1m': 100, '5m': 0 } }, {}, 'It takes 1,000 events'],
  ['a file out of order', { graces: { '1m': 90e3, '5m': 40e3 } }, {}, 'order of arrival'],
  ['late events', { graces: { '1m': 500, '2m': 9, '5m': 0 } }, { graceMs: 120_000 }, 'refuses 500 (0.5%)'],
  ['events that are hours late', { graces: { '1m': 500, '5m': 490, '6h': 0 } }, {}, 'windrow rebuild'],
  [
    'a grace far above the disorder',
    { graces: { '0s': 50, '1s': 0, '10s': 0, '1m': 0 } },
    { graceMs: 10_000 },
    'margin',
  ],
  [
    'the same in a short sample',
    { graces: { '0s': 50, '1s': 0, '10s': 0, '1m': 0 }, spanMs: 1e6 },
    {},
    'rare stragglers',
  ],
  ['a sorted file', { graces: { '0s': 0, '1s': 0, '10s': 0, '1m': 0 } }, {}, 'nothing shows'],
  ['rows that are written many times', { windows: { '1m': [20e3, 95e3] } }, { write: 'final' }, '79% fewer writes'],
  [
    'final that saves nothing',
    { write: 'final', windows: { '1m': [90e3, 95e3] } },
    { write: 'updates' },
    '5.6% more writes',
  ],
  ['bursts', { flushes: { '5s': 95e3, '15s': 40e3, '30s': 30e3 } }, { flushEveryMs: 15_000 }, 'up to 10s older'],
  [
    'a level count of sessions',
    { window: session, windows: { '1m': [70e3, 95e3], '5m': [65e3, 95e3] } },
    {},
    '7.1% fewer sessions',
  ],
  [
    'a gap that splits visits',
    { window: session, windows: { '1m': [90e3, 95e3], '5m': [60e3, 95e3], '15m': [55e3, 95e3] } },
    { sizeMs: 300_000 },
    'in pieces',
  ],
])('%s', (_, evidence, changes, reason) => {
  const { tables, flushEveryMs, changesAnything } = adviceOn(evidence);
  const choices = Object.entries({ ...tables.t, flushEveryMs });
  const changed = choices.filter(([, it]) => it.advised !== it.current).map(([key, it]) => [key, it.advised]);
  expect(Object.fromEntries(changed)).toEqual(changes);
  expect(changesAnything).toBe(changed.length > 0);
  expect(choices.map(([, it]) => it.reason).join('\n')).toContain(reason);
});

test.each(['updates', 'final'])('%s is kept for a table whose events all come after the live part', (write) => {
  const advice = adviceOn({ write, windows: { '1m': [70e3, 0, 0] }, flushes: { '5s': 0, '15s': 0 } });
  expect(advice.changesAnything).toBe(false);
  expect(advice.tables.t.write.reason).toContain('--live-flushes');
  expect(JSON.stringify(advice)).not.toContain('NaN');
});

test('the YAML compiles to the advised setting', () => {
  const window = { hopping: '1m', every: '30s', timeZone: 'Asia/Kolkata' };
  const { flushEvery, tables } = parse(adviceOn({ window, windows: { '1m': [70e3, 95e3], '5m': [20e3, 95e3] } }).yaml);
  expect(compilePipeline({ ...definitionOf(tables.t), flushEvery }).tables[0]).toMatchObject({
    window: { sizeMs: 300_000, everyMs: 150_000, graceMs: 60_000, timeZone: 'Asia/Kolkata' },
    write: 'final',
  });
});

test('no share is rounded to nothing or to everything', () => {
  expect([0, 0.000031, 0.279, 0.99999, 1, -0.5].map(formatShare)).toEqual([
    '0%',
    '0.0031%',
    '28%',
    '99.9%',
    '100%',
    '-50%',
  ]);
});

test('a sliding window keeps its size, though a larger one has fewer rows', () => {
  const advice = adviceOn({ window: { sliding: '1m' }, windows: { '1m': [70e3, 95e3], '5m': [30e3, 50e3] } });
  expect(parse(advice.yaml).tables.t.window).toEqual({ sliding: '1m', grace: '1m' });
});

test('a calendar window keeps its unit, and is compared with no other size', () => {
  const window = { tumbling: '1mo', timeZone: 'Europe/Berlin' };
  const advice = adviceOn({ window, windows: { '31d': [70e3, 95e3] } });
  expect(parse(advice.yaml).tables.t.window).toEqual({ ...window, grace: '1m' });
  const plan = compilePipeline(definitionOf({ window }));
  expect(candidatesOf(plan, {}).tables[0].sizesMs).toHaveLength(1);
  expect(() => candidatesOf(plan, { sizesMs: [DAY_MS] })).toThrow(/^t: A calendar window/);
});
