import { DEFAULT_LIMITS, openTask } from '@windrow/engine';
import { MemoryCluster } from '@windrow/log';
import { UnavailableError } from '@windrow/runtime';
import { ManualClock } from '@windrow/testing';
import { inputTopic } from '@windrow/topics';
import { setUp } from '@windrow/worker';
import { MemoryDatabase } from '../src/memory-database';
import { NOON, planWith } from './small-pipeline';

test('a sink tries again if a backup without its revision comes back just after it has read its position', async () => {
  const clock = new ManualClock(NOON);
  const [log, database] = [new MemoryCluster(clock).connect(), new MemoryDatabase()];
  await log.createTopics([inputTopic('events', 1)]);
  const deployment = await setUp(planWith({ tables: { t: { columns: { n: { count: 'events' } } } } }), log, database);
  database.position = async () => ({ nextOffset: 9, sequence: 3, revision: 2 });
  const context = { deployment, log, database, clock, limits: DEFAULT_LIMITS, signal: new AbortController().signal };
  await expect(openTask({ stage: 'sink', partition: 0 }, context)).rejects.toThrow(UnavailableError);
});
