// Needs no server.
// What every operator must do. Each example is held to the rows that it gives when nothing gets in its way.
import { PipelineDriver, previewTables } from '@windrow/in-memory';
import { KINDS, operatorsOf } from '@windrow/operators';
import { compilePipeline } from '@windrow/pipeline';
import { SeededRandom } from '@windrow/runtime';
import { WINDOW_CHOICES } from '../../operators/src/windows/window-syntax';
import { exampleEvents, EXAMPLES, FIELDS, GRACE_MS } from './operator-examples';
import { play } from './scene';

const NOON = Date.UTC(2026, 0, 5, 12);
const START_MS = NOON - 10 * GRACE_MS;
const COMMIT_STEP = /^(aggregate|sink).*(transaction\.end|store\.write|database\.write)/;
const BASE = {
  name: 'shop',
  input: { topics: ['clicks'], visitor: 'uuid' },
  flushEvery: '1s',
  partitions: 1,
  fields: FIELDS,
  tables: {},
};
const eventsOf = (count, visitors) => exampleEvents(new SeededRandom(count), count, visitors, START_MS);
const EVENTS = eventsOf(200, 12);

test('every kind of operator and of window has an example', () => {
  const examples = Object.values(EXAMPLES);
  const windows = examples.flatMap(({ tables = {} }) =>
    Object.values(tables).flatMap(({ window }) => Object.keys(window)),
  );
  expect(examples.flatMap(Object.keys)).toEqual(expect.arrayContaining(KINDS.map(({ key }) => key)));
  expect(windows).toEqual(expect.arrayContaining([...WINDOW_CHOICES]));
});

describe.each(Object.entries(EXAMPLES))('%s', (_, example) => {
  const definition = { ...BASE, ...example };
  const plan = compilePipeline(definition);
  const open = (changes = {}, options = {}) =>
    PipelineDriver.open({ ...plan, ...changes }, { nowMs: NOON, ...options });

  /** What users see of the example. A row of counters that have all fallen back to zero is as good as none. */
  const outputOf = (source) =>
    previewTables(plan).map(({ rows }) =>
      rows((name) => source.rows(name)).filter(
        (row) => Object.values(row).some((value) => typeof value === 'number' && value !== 0) || row.visitor,
      ),
    );

  async function feed(driver, events, between = async () => {}) {
    for (let first = 0; first < events.length; first += 40) {
      await driver.send(events.slice(first, first + 40));
      await driver.advance(1500);
      await between(first);
    }
    await driver.drain();
    return outputOf(driver);
  }

  async function undisturbed(events = EVENTS) {
    const driver = await open();
    await driver.send(events.toSorted((a, b) => a.timestamp - b.timestamp));
    await driver.drain();
    expect(outputOf(driver).flat().length).toBeGreaterThan(3);
    return outputOf(driver);
  }

  test.each([1, 2, 3])('gives the same rows in any order within the grace, on %i partitions', async (partitions) => {
    const random = new SeededRandom(partitions);
    const shuffled = EVENTS.map((event) => [random.below(1e6), event])
      .sort(([a], [b]) => a - b)
      .map(([, event]) => event);
    expect(await feed(await open({ partitions }), shuffled)).toEqual(await undisturbed());
  });

  test('gives the same rows after a crash at each step of its commits', async () => {
    const events = EVENTS.slice(0, 40);
    const expected = await undisturbed(events);
    for (let at = 1, hasCrashed = true; hasCrashed; at++) {
      let steps = 0;
      const story = async (scene) => {
        const first = scene.start({
          onStep: (step, self) => void (COMMIT_STEP.test(step) && ++steps === at && self.kill()),
        });
        for (const half of [events.slice(0, 20), events.slice(20)])
          await scene.send(half).then(() => scene.clock.sleep(1500));
        hasCrashed = steps >= at;
        first.kill();
        await scene.drain({ disk: first.disk });
        return outputOf(scene);
      };
      expect(await play(story, definition)).toEqual(expected);
      expect(hasCrashed || at > 8).toBe(true);
    }
  });

  test('gives the same rows when its store is lost again and again', async () => {
    const driver = await open();
    expect(await feed(driver, EVENTS, () => driver.restart({ loseState: true }))).toEqual(await undisturbed());
  });

  test('gives the same rows when a backlog is swept', async () => {
    const events = eventsOf(2400, 800);
    const driver = await open({}, { limits: { cacheBytes: 25_000 } });
    driver.paused.add('aggregate:0');
    for (let first = 0; first < events.length; first += 40)
      await driver.send(events.slice(first, first + 40)).then(() => driver.advance(200));
    driver.paused.clear();
    await driver.drain();
    const changelog = driver.cluster.records({ topic: 'shop-changelog', partition: 0 });
    expect(changelog.some(({ value }) => String(value).includes('"sweep":'))).toBe(true);
    expect(outputOf(driver)).toEqual(await undisturbed(events));
  });

  test("forgets a visitor in its rows and its state, and nobody else's", async () => {
    const driver = await open();
    await feed(
      driver,
      EVENTS.map((event) => (event.uuid === 'v0' ? { ...event, uuid: 'a-secret' } : event)),
    );
    const traces = (text) => {
      driver.cluster.compact('shop-changelog');
      const state = driver.cluster
        .records({ topic: 'shop-changelog', partition: 0 })
        .filter(({ value }) => value !== null);
      return [
        JSON.stringify(outputOf(driver)).includes(text),
        state.some(({ key, value }) => `${key}${value}`.includes(text)),
      ];
    };
    const others = traces('v1');
    expect(traces('a-secret')).toEqual([true, true]);
    await driver.forget('a-secret');
    expect([traces('a-secret'), traces('v1')]).toEqual([[false, false], others]);
  });

  test('keeps its state through an apply, and counts from its apply on when it is new', async () => {
    const other = { groupBy: [], window: { tumbling: '1h' }, columns: { events: { count: 'events' } } };
    const both = compilePipeline({ ...definition, tables: { ...definition.tables, other } });
    const running = await open();
    expect(await feed(running, EVENTS, (first) => first === 80 && running.apply(both))).toEqual(await undisturbed());

    const joining = await PipelineDriver.open(compilePipeline({ ...BASE, tables: { other } }), { nowMs: NOON });
    await joining.send(EVENTS.slice(0, 80));
    await joining.drain();
    await joining.apply(both);
    expect(await feed(joining, EVENTS.slice(80))).toEqual(await undisturbed(EVENTS.slice(80)));
  });

  test('rejects an event from the stream time that its timing names', async () => {
    const [{ name, timing }] = operatorsOf(plan);
    const event = { ...EVENTS[0], event: 'view' };
    for (const late of [0, 1]) {
      const driver = await open({}, { nowMs: Math.max(NOON, timing.lateAtMs(event.timestamp)) });
      await feed(driver, [{ ...event, uuid: 'other', timestamp: timing.lateAtMs(event.timestamp) - 1 + late }, event]);
      expect((await driver.status()).tables[name].late).toBe(late);
    }
  });
});
