import { PipelineDriver } from '@windrow/in-memory';
import { compilePipeline } from '@windrow/pipeline';
import { Disorder } from './disorder';

const NOON = Date.UTC(2026, 0, 5, 12);
const NOW = NOON + 86_400_000;
const planWith = (window) =>
  compilePipeline({
    name: 'shop',
    input: { topics: ['events'], visitor: 'uuid' },
    tables: { views: { groupBy: ['uuid'], window, columns: { views: { count: 'events' } } } },
  });

test.each([{ tumbling: '1m' }, { hopping: '2m', every: '30s' }, { session: '20s' }])(
  'foresees as many late events as the pipeline finds in %j',
  async (window) => {
    const plan = planWith({ ...window, grace: '10s' });
    const timesMs = Array.from({ length: 300 }, (_, index) => NOON + 1000 * (index - ((index * 37) % 61)));
    const disorder = new Disorder(plan);
    for (const timeMs of timesMs) disorder.add(0, timeMs, NOW);
    const driver = await PipelineDriver.open(plan, { nowMs: NOW });
    await driver.send(timesMs.map((timestamp, index) => ({ uuid: `v${index}`, timestamp })));
    await driver.drain();
    expect(disorder.warning).toContain(`: ${driver.rejects.length} events may be late for views.`);
  },
);

test('says nothing of disorder within a window, or between partitions', () => {
  const disorder = new Disorder(planWith({ tumbling: '1d' }));
  disorder.add(0, NOON, NOW);
  disorder.add(0, NOON - 3_600_000, NOW);
  disorder.add(1, NOON - 5 * 86_400_000, NOW);
  expect(disorder.warning).toBeUndefined();
});
