import { readStatus } from '@windrow/engine';
import { pastOf } from '@windrow/operators';
import { compilePipeline, pipeline, type PipelineDefinition } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';
import { SeededRandom } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import type { FixedWindowSpec } from '@windrow/windows';
import { applyChange } from './commands';
import { differencesInCopies } from './exercise/copies';
import { inCode } from './exercise/in-code';
import { differences, OnePassModel, type Outcome } from './exercise/one-pass-model';
import { EXERCISE_TOPIC, exercisePipeline, withNewerOperators } from './exercise/pipeline';
import { Machine } from './machine';
import { changePartitions } from './partitions';
import { produce } from './producers';
import { Rebuilds } from './rebuilds';
import { World } from './world';

/** Timelines are kept by the hour, and so one ends, and its pages close, in the midst of the traffic. */
const START_MS = Date.UTC(2026, 0, 5, 11, 59, 50);
const TRAFFIC_MS = 24_000;
/** Long enough for a transaction that nobody fences to time out. */
const DEADLINE_MS = TRAFFIC_MS + 120_000;

export interface SimulationResult {
  /** How the outcome differs from the model's, or why there was none. Empty if all is well. */
  readonly problems: string[];
  readonly history: World['history'];
  readonly events: number;
}

/** Runs real workers on the in-memory log, under the traffic and the faults that `seed` draws. Every fourth runs user code. */
export async function simulate(seed: number): Promise<SimulationResult> {
  const random = new SeededRandom(seed);
  const definition = withNewerOperators(
    exercisePipeline({
      flushEvery: random.pick(['700ms', '2s']),
      idleAfter: '4s',
      partitions: 1 + random.below(3),
    }),
  );
  const isInCode = seed % 4 === 0;
  const world = new World(compilePipeline(isInCode ? inCode(pipeline, definition) : definition), random, START_MS);
  const model = new OnePassModel({ hasNewerOperators: true });
  const problems = await world.run(story(world, definition, model), DEADLINE_MS).then(
    async () => [
      ...(await differences(model, await outcomeOf(world))),
      ...(isInCode ? await differencesInCopies(world.cluster.connect()) : []),
    ],
    (error: unknown) => [String(error)],
  );
  return { problems, history: world.history, events: model.events.accepted };
}

async function story(world: World, definition: PipelineDefinition, model: OnePassModel): Promise<void> {
  const { clock, cluster, random } = world;
  await cluster.connect().createTopics([inputTopic(EXERCISE_TOPIC, 1 + random.below(3))]);
  // Some caches are so small that nearly every record forces a commit and an eviction.
  const limits = { cacheBytes: random.pick([20_000, 1e6, 1e6]), rowsPerWrite: random.pick([5, 1000]) };
  const machines = ['a', 'b', 'c'].map((name) => new Machine(name, world, limits));
  for (const machine of machines.slice(random.below(3))) void machine.start({ drains: false });

  const untilMs = clock.nowMs() + TRAFFIC_MS;
  const producing = produce(world, model, untilMs);
  const rebuilds = new Rebuilds(world, model);
  const operating = operate(world, definition, rebuilds, untilMs);
  const growing = random.chance(0.4) && changePartitions(world, untilMs);
  while (clock.nowMs() < untilMs) {
    await clock.sleep(100 * random.below(30));
    await strike(world, machines);
  }
  await Promise.all([producing, operating, growing]);
  // One more worker joins whoever is left, and drains. A change that was abandoned may overtake its first start.
  let plan: Plan;
  do {
    plan = world.currentPlan();
    await new Machine('last', world, limits).start({ drains: true, plan });
  } while (JSON.stringify(plan) !== JSON.stringify(world.currentPlan()));

  const moments = plan.tables[0];
  const shapes = [...pastOf(moments).window.shapes, { spec: moments.window, untilMs: Infinity }];
  model.momentSizes = shapes.map(({ spec, untilMs }) => ({ sizeMs: (spec as FixedWindowSpec).sizeMs, untilMs }));
  await rebuilds.runAtEnd();
}

/** In some runs, someone changes a window or rebuilds a table in the midst of it all. */
async function operate(
  world: World,
  definition: PipelineDefinition,
  rebuilds: Rebuilds,
  untilMs: number,
): Promise<void> {
  const { clock, random } = world;
  for (await clock.sleep(random.below(30_000)); clock.nowMs() < untilMs; await clock.sleep(random.below(20_000))) {
    if (random.chance(0.5)) {
      await rebuilds.runUnderFaults(untilMs + 10_000);
    } else {
      world.note('apply');
      await applyChange(world, definition);
    }
  }
}

async function strike(world: World, machines: readonly Machine[]): Promise<void> {
  const { random, cluster, plan } = world;
  const machine = random.pick(machines);
  const down = machines.find(({ isUp }) => !isUp);
  if (down !== undefined && random.chance(0.7)) void down.start({ drains: false });
  const faults: Record<string, () => unknown> = {
    'stop a worker': () => machine.stop(),
    'lose a disk': () => machine.loseDisk(),
    'restore Postgres from a backup': () => world.database.restore(random.below(20)),
    'compact the topics': async () => {
      if ((await cluster.connect().partitionCount(`${plan.name}-control`)) === undefined) return;
      for (const role of ['changelog', 'control'] as const) cluster.compact(world.currentTopics()[role].topic);
    },
    'add an input partition': async () =>
      cluster.addPartitions(
        EXERCISE_TOPIC,
        Math.min(4, 1 + ((await cluster.connect().partitionCount(EXERCISE_TOPIC)) ?? 0)),
      ),
  };
  if (random.chance(0.35)) await cutOffBroker(world);
  if (random.chance(0.7)) return machine.setTrap(random.pick(['crash', 'freeze', 'error', 'error']));
  const [name, fault] = random.pick(Object.entries(faults));
  world.note(name);
  await fault();
}

/** A broker loses its controller. It led about a third of the partitions, and goes on serving reads of them. */
async function cutOffBroker(world: World): Promise<void> {
  const { cluster, random } = world;
  world.note('leave stale leaders');
  const log = cluster.connect();
  for (const { topic } of [{ topic: EXERCISE_TOPIC }, ...Object.values(world.currentTopics())]) {
    const partitions = (await log.partitionCount(topic)) ?? 0;
    for (let partition = 0; partition < partitions; partition++) {
      if (random.chance(1 / 3)) cluster.cutOffLeader({ topic, partition });
    }
  }
}

async function outcomeOf({ database: { current }, clock }: World): Promise<Outcome> {
  const definition = await current.definition();
  if (definition === undefined) throw new Error('No worker ever set the pipeline up.');
  const { events, tables } = await readStatus(current, definition, clock.nowMs());
  const count = (wanted: string): number => current.rejects.filter(({ reason }) => reason === wanted).length;
  return {
    events,
    tables,
    rejects: { invalid: count('invalid'), late: count('late') },
    rows: async (table) => current.rows(table),
  };
}
