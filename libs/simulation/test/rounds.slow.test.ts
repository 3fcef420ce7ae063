// Needs no server.
import { readStatus } from '@windrow/engine';
import { compilePipeline } from '@windrow/pipeline';
import { SeededRandom } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import { differences, OnePassModel } from '../src/exercise/one-pass-model';
import { EXERCISE_TOPIC, exercisePipeline } from '../src/exercise/pipeline';
import { Machine } from '../src/machine';
import { produce } from '../src/producers';
import { World } from '../src/world';

const TRAFFIC_MS = 24_000;
const LIMITS = { cacheBytes: 1e7, rowsPerWrite: 1000 };

/** In odd seeds the pipeline only becomes wide as it runs, so that some tasks keep rounds and others do not. */
async function story(world: World, model: OnePassModel, seed: number) {
  const { clock, cluster, random } = world;
  await cluster.connect().createTopics([inputTopic(EXERCISE_TOPIC, seed % 2 === 0 ? 16 : 15)]);
  const machines = ['a', 'b', 'c'].map((name) => new Machine(name, world, LIMITS));
  const untilMs = clock.nowMs() + TRAFFIC_MS;
  const producing = produce(world, model, untilMs);
  if (seed % 2 === 1) void clock.sleep(TRAFFIC_MS / 4).then(() => cluster.addPartitions(EXERCISE_TOPIC, 16));
  while (clock.nowMs() < untilMs) {
    void machines.find(({ isUp }) => !isUp)?.start({ drains: false });
    await clock.sleep(100 * random.below(40));
    random.pick(machines).setTrap(random.pick(['crash', 'freeze', 'error', 'error']));
  }
  await producing;
  await new Machine('last', world, LIMITS).start({ drains: true });
}

test.each([1, 2, 3, 4, 5, 6])('a pipeline that commits in rounds is exact under faults (seed %i)', async (seed) => {
  const plan = compilePipeline(
    exercisePipeline({ flushEvery: seed % 3 ? '2s' : '700ms', idleAfter: '4s', partitions: 16 }),
  );
  const world = new World(plan, new SeededRandom(seed));
  const model = new OnePassModel();
  await world.run(story(world, model, seed), TRAFFIC_MS + 120_000);

  const { current } = world.database;
  const { events, tables } = await readStatus(current, await current.definition(), world.clock.nowMs());
  const count = (wanted: string) => current.rejects.filter(({ reason }) => reason === wanted).length;
  const rejects = { invalid: count('invalid'), late: count('late') };
  expect(await differences(model, { events, tables, rejects, rows: async (table) => current.rows(table) })).toEqual([]);
  expect(world.history.length).toBeGreaterThan(0);
});
