// Needs no server.
import { MemoryDatabase } from '@windrow/in-memory';
import { compilePipeline } from '@windrow/pipeline';
import { MemoryStore } from '@windrow/state';
import { applyPlan, existingDefinition, rebuild, removeTopics, repartition, runTask } from '@windrow/worker';
import { gated } from '../src/faulty-port';
import { play, SHOP, visitors } from './scene';

const daily = {
  groupBy: [],
  window: { tumbling: '1d' },
  columns: { events: { count: 'events' }, people: { count: 'visitors' } },
};
const WITH_DAILY = { ...SHOP, tables: { ...SHOP.tables, daily } };
const dayOf = (scene) => scene.rows('daily').map(({ events, people }) => [events, people]);

/** Ten visitors have come before `daily` was added, and three of them again since. Returns a maker of commands. */
async function begin(scene, options = {}) {
  await scene.send(visitors(10));
  await scene.drain();
  const plan = compilePipeline(WITH_DAILY);
  await applyPlan(plan, scene.log, scene.clock);
  const worker = scene.start({ plan, ...options });
  await scene.send(visitors(3));
  let staging = new MemoryDatabase();
  const stagingPorts = () => ({
    log: scene.log,
    database: staging,
    clock: scene.clock,
    openStore: async () => new MemoryStore(),
    onWarning: () => undefined,
  });
  /** `onCall` is awaited at each side of each call of the command. It resolves with the message of a refusal. */
  const command = (onCall = async (call) => void call) => {
    const gate = (call, side) => onCall(`${side} ${call}`);
    const kafka = gated(scene.cluster.connect({ beforeStep: ({ kind }) => onCall(`transaction ${kind}`) }), gate);
    return rebuild('shop', 'daily', {
      kafka,
      clock: scene.clock,
      databaseOf: (name) => (name === 'shop' ? gated(scene.database.port, gate) : staging),
      discard: (name) => removeTopics(kafka, name).then(() => void (staging = new MemoryDatabase())),
      drain: (staged) => scene.drain({ plan: staged, database: staging, runTask: runTask(stagingPorts()) }),
      awaitWorkers: async (_, __, isDone) => {
        while (!(await isDone())) await scene.clock.sleep(1000);
      },
      withStores: (_, work) => work(async () => new MemoryStore()),
    }).then(
      () => undefined,
      ({ message }) => message,
    );
  };
  return { command, worker, plan };
}

/** Twelve visitors come, two of them new. */
async function goOn(scene) {
  await scene.send(visitors(12));
  await scene.until(async () => (await scene.status()).events.read === 25);
  return dayOf(scene);
}

const [AS_IT_WAS, REBUILT] = [[[15, 12]], [[25, 12]]];

test('the command dies at each of its calls: routing resumes, the table is old or new, and a rerun ends it', async () => {
  const outcomes = new Set();
  for (let fatal = 0, isOver = false; !isOver; fatal += 5) {
    await play(async (scene) => {
      const { command } = await begin(scene);
      let calls = 0;
      void command(async () => void (calls++ >= fatal && (await new Promise(() => undefined)))).then(
        () => (isOver = true),
      );
      await scene.until(() => isOver || calls > fatal);
      const found = await goOn(scene);
      expect([AS_IT_WAS, REBUILT]).toContainEqual(found);
      outcomes.add(`${isOver} ${found}`);
      expect([await command(), dayOf(scene)]).toEqual([undefined, REBUILT]);
    });
  }
  expect([...outcomes]).toEqual([`false ${AS_IT_WAS}`, `false ${REBUILT}`, `true ${REBUILT}`]);
});

test('a worker dies at each step of taking over the state and the rows, and another ends it', async () => {
  let fatal = 0;
  for (let hasDied = true; hasDied; fatal++) {
    hasDied = false;
    await play(async (scene) => {
      let steps = -Infinity;
      const onStep = (step, run) => {
        if (!/^(aggregate:0.*(transaction|store\.write)|sink.*(passSwap|write))/.test(step) || steps++ !== fatal)
          return;
        hasDied = true;
        run.kill();
        scene.start({ plan });
      };
      const { command, plan } = await begin(scene, { onStep, limits: { cacheBytes: 1 } });
      const outcome = await command(async (call) => void (call === 'after surveyRebuild' && (steps = 0)));
      steps = -Infinity;
      expect([outcome, await goOn(scene)]).toEqual([undefined, REBUILT]);
    });
  }
  expect(fatal).toBeGreaterThan(20);
});

describe.each([
  [
    'another revision',
    (scene) => applyPlan(compilePipeline({ ...WITH_DAILY, flushEvery: '2s' }), scene.log, scene.clock),
  ],
  [
    'a change of partitions',
    (scene) =>
      repartition('shop', 3, {
        kafka: scene.log,
        clock: scene.clock,
        awaitWorkers: (_, isDone) => scene.until(isDone),
      }),
  ],
])('%s', (_, change) => {
  test('that begins at any call of the rebuild ends in a refusal or the right rows', async () => {
    const outcomes = new Set();
    let at = 0;
    for (let calls = Infinity; at < calls; at += 5) {
      await play(async (scene) => {
        const { command } = await begin(scene);
        let changing;
        calls = 0;
        const refusal = await command(async () => {
          if (calls++ !== at) return;
          changing = change(scene).catch(({ message }) => expect(message).toMatch(/at the same time/));
          await Promise.race([changing, scene.clock.sleep(500)]);
        });
        await changing;
        if (refusal !== undefined) expect(refusal).toMatch(/nothing was (replaced|rebuilt)/);
        expect(await goOn(scene)).toEqual(refusal === undefined ? REBUILT : AS_IT_WAS);
        outcomes.add(refusal === undefined);
        if (calls <= at) return;
        calls = Infinity;
      });
    }
    expect([outcomes.size, at > 100]).toEqual([2, true]);
  });
});

test('a command that freezes at the cut for too long is refused when it wakes', () =>
  play(async (scene) => {
    const { command } = await begin(scene);
    let wakesAtMs = 0;
    const refusal = await command(async (call) => {
      if (call === 'after surveyRebuild') wakesAtMs = scene.clock.nowMs() + 30_000;
      await scene.until(() => scene.clock.nowMs() >= wakesAtMs);
    });
    expect([refusal, await goOn(scene)]).toEqual([expect.stringContaining('gave up waiting'), AS_IT_WAS]);
  }));

test('a pause lasts for as long as the command is alive, and events that come meanwhile count once', () =>
  play(async (scene) => {
    const { command } = await begin(scene);
    const refusal = await command(async (call) => {
      if (call !== 'after surveyRebuild') return;
      await scene.send(visitors(12));
      await scene.clock.sleep(30_000);
      expect((await existingDefinition(scene.log, 'shop')).next).toBeDefined();
    });
    await scene.until(async () => (await scene.status()).events.read === 25);
    expect([refusal, dayOf(scene)]).toEqual([undefined, REBUILT]);
  }));

test('after a backup from before it is restored, status says so until the table is rebuilt again', () =>
  play(async (scene) => {
    const { command } = await begin(scene);
    await command();
    await scene.database.restore(Infinity);
    await goOn(scene);
    const warningsOf = async () => (await scene.status()).warnings.filter(({ table }) => table === 'daily');
    expect(await warningsOf()).toMatchObject([
      { message: expect.stringMatching(/may be wrong until you run `windrow rebuild PIPELINE daily`/) },
    ]);
    expect([await command(), dayOf(scene), await warningsOf()]).toEqual([undefined, REBUILT, []]);
  }));
