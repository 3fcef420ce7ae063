// Needs no server.
import { PipelineDriver } from '@windrow/in-memory';
import { compilePipeline } from '@windrow/pipeline';
import fc from 'fast-check';
import { CAMPAIGN_TABLES, campaignRows, withoutZeroCounters } from '../src/exercise/campaign-model';

const NOON = Date.UTC(2026, 0, 5, 12);
const WINDOW_MS = 90_000;
const PLAN = compilePipeline({
  name: 'shop',
  input: { topics: ['events'], visitor: 'uuid' },
  partitions: 2,
  fields: { url: 'text', event: 'text', revenue: 'decimal' },
  campaigns: {
    exposure: { event: 'exposure' },
    conversion: { event: 'purchase' },
    conversionWindow: '90s',
    grace: '1h',
  },
});

// Few values, so that ties, both ends of the window and second variations come up all the time.
const maybe = (...values) => fc.constantFrom(undefined, ...values);
const common = {
  uuid: fc.constantFrom('ann', 'bob', 'cy'),
  timestamp: fc.nat(8).map((step) => NOON + step * 30_000),
  url: maybe('/a', '/b'),
  revenue: maybe(-2.5, 0.1, 10),
};
const exposure = fc.record({
  ...common,
  event: fc.constant('exposure'),
  experiment_id: fc.constantFrom('hero', 'offer'),
  variation: fc.constantFrom('A', 'A', 'A', 'A', 'B'),
});
const purchase = fc.record({
  ...common,
  event: fc.constant('purchase'),
  experiment_id: maybe('hero'),
  goal_id: maybe('gift'),
});
const sorted = (rows) => rows.map((row) => JSON.stringify(row, Object.keys(row).sort())).sort();

/** The counters that the visitors' own rows add up to. */
function recount(driver) {
  const visitors = driver.rows('campaign_visitors').filter(({ excluded }) => !excluded);
  const goals = driver
    .rows('campaign_visitor_goals')
    .filter((goal) =>
      visitors.some((it) => ['visitor', 'experiment_id', 'entered_at'].every((key) => it[key] === goal[key])),
    );
  return [visitors.length, goals.length, total(goals, 'revenue', 100), total(goals, 'revenue', 100, 2)];
}

const total = (rows, column, scale = 1, power = 1) =>
  rows.reduce((sum, row) => sum + Math.round(row[column] * scale) ** power, 0);

test('any order of the same events gives the same rows, and the counters equal a recount of the visitors', async () => {
  const step = fc.record({
    event: fc.oneof(exposure, purchase),
    place: fc.nat(),
    then: fc.constantFrom(0, 0, 0, 'commit', 'restart'),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 25, size: 'max' }), async (steps) => {
      const expected = campaignRows(
        steps.map(({ event }) => event),
        WINDOW_MS,
      );
      for (const order of [steps, steps.toSorted((a, b) => a.place - b.place)]) {
        const driver = await PipelineDriver.open(PLAN, { nowMs: NOON + 3_600_000 });
        for (const { event, then } of order) {
          await driver.send([event]);
          if (then) await driver.drain();
          if (then === 'restart') await driver.restart();
        }
        await driver.drain();
        for (const table of CAMPAIGN_TABLES)
          expect(sorted(withoutZeroCounters(driver.rows(table)))).toEqual(sorted(expected[table]));
        const goals = driver.rows('campaign_goals');
        expect(recount(driver)).toEqual([
          total(driver.rows('campaign_minutes'), 'hits'),
          total(goals, 'conversions'),
          total(goals, 'revenue', 100),
          total(goals, 'revenue_squares', 10_000),
        ]);
      }
    }),
    { seed: 1, numRuns: 100 },
  );
});
