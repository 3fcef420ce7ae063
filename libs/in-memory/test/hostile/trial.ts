// One seed's pipeline and events, through the real tasks on whichever log and database are given.
import { DEFAULT_LIMITS, openTask, readStatus, tasksOf } from '@windrow/engine';
import { SeededRandom } from '@windrow/runtime';
import { MemoryStore } from '@windrow/state';
import { inputTopic, internalTopics } from '@windrow/topics';
import { Drain, inputExtents, requestForget, setUp } from '@windrow/worker';
import { hostileEvents, ORDINARY } from './events';
import { randomPipeline } from './pipelines';

export const KAFKA_DEFAULT_BYTES = 1_048_588;
const ROUNDS = 3;

/** The pipeline's own topics, as someone would make them who sets no limit of their own. */
export function topicsWithLimit(name, partitions, bytesOf = () => KAFKA_DEFAULT_BYTES) {
  return Object.entries(internalTopics(name, partitions)).map(([role, topic]) => ({
    ...topic,
    settings: { ...topic.settings, 'max.message.bytes': String(bytesOf(role)) },
  }));
}

/** A task that would stop its worker, or wait for ever, rejects here. Returns the details of what was refused. */
export async function runTrial(seed, { name, log, database, clock, rowsOf, rejects, eventsPerRound, maxBytes }) {
  const random = new SeededRandom(seed);
  const plan = randomPipeline(random, name);
  const [topic] = plan.input.topics;
  const limits = random.pick([[KAFKA_DEFAULT_BYTES], [8 << 20], [KAFKA_DEFAULT_BYTES, 1_000_000, 8 << 20, 8 << 20]]);
  const limitOf = (role) => (role === 'control' ? 8 << 20 : random.pick(limits));
  await log.createTopics([inputTopic(topic, 1), ...topicsWithLimit(name, plan.partitions, limitOf)]);
  const deployment = await setUp(plan, log, database);
  const context = {
    ...{ deployment, log, database, clock, skipLostInput: false, signal: new AbortController().signal },
    limits: { ...DEFAULT_LIMITS, cacheBytes: random.pick([1 << 20, DEFAULT_LIMITS.cacheBytes]) },
    // Each run starts with no state, so all of it must come back from the changelog.
    openStore: async () => new MemoryStore(),
    onRestore: () => undefined,
    onWarning: () => undefined,
  };
  const count = async (values) => {
    await log.append([{ topic, partition: 0, records: values.map((value) => ({ value })) }]);
    await drain(context);
    return readStatus(database, deployment, clock.nowMs(), await inputExtents(log, deployment.inputs));
  };

  let status;
  for (let round = 0; round < ROUNDS; round++) {
    status = await count(hostileEvents(random, eventsPerRound, clock.nowMs(), maxBytes));
  }
  const listed = await rejects();
  const listedFor = (table, reason) => listed.filter((it) => it.table_name === table && it.reason === reason).length;
  expect(status.events.read).toBe(ROUNDS * eventsPerRound);
  expect(listedFor(null, 'invalid')).toBe(status.events.invalid);
  expect(listed.filter((it) => it.source_topic !== topic)).toEqual([]);
  for (const [table, { counted, late, skipped }] of Object.entries(status.tables)) {
    expect(counted + late + skipped).toBe(status.events.accepted);
    expect(listedFor(table, 'late')).toBe(late);
    expect(listedFor(table, 'invalid')).toBeLessThanOrEqual(skipped);
  }
  for (const { name: table, window, having, joins } of plan.tables) {
    // An event that is late for some of its hopping windows is still in the others.
    if (window.kind === 'fixed' && window.sizeMs > window.everyMs) continue;
    const counts = (await rowsOf(table)).map((row) => Number(row.events));
    if (having !== undefined) expect({ table, failing: counts.filter((it) => it > 2) }).toEqual({ table, failing: [] });
    const events = counts.reduce((sum, count) => sum + count, 0);
    if (having !== undefined) continue;
    if (window.kind === 'sliding') {
      // Each counted event is in one sliding window at least.
      expect({ table, lacks: Math.max(0, status.tables[table].counted - events) }).toEqual({ table, lacks: 0 });
      continue;
    }
    // A join also counts its touches, and the events that lack one, neither of which is in a row.
    const counted = status.tables[table].counted;
    expect({ table, events }).toEqual({ table, events: joins ? Math.min(events, counted) : counted });
  }

  await requestForget(log, deployment, 'ann', `forget-${seed}`);
  const after = await count([JSON.stringify(ORDINARY)]);
  for (const [table, { counted }] of Object.entries(after.tables)) {
    expect({ table, counted }).toEqual({ table, counted: status.tables[table].counted + 1 });
  }
  for (const { name: table } of plan.tables.filter(({ byVisitor }) => byVisitor)) {
    const visitors = (await rowsOf(table)).map(({ uuid }) => uuid);
    expect([visitors.includes('ann'), visitors.includes('ordinary')]).toEqual([false, true]);
  }
  return listed.map(({ detail }) => detail);
}

async function drain(context) {
  const { log, database, deployment } = context;
  const [ids, tasks] = [tasksOf(deployment), []];
  try {
    for (const id of ids) tasks.push(await openTask(id, context));
    const request = new Drain(log, database, deployment);
    while (!(await request.poll()).isDone) {
      for (const [index, task] of tasks.entries()) {
        while (await task.step(0));
        if (ids[index].stage === 'route') await task.flush();
      }
    }
  } finally {
    for (const task of tasks) await task.close();
  }
}
