import { OperatorError } from '@windrow/runtime';
import { internalTopics } from '@windrow/topics';
import { readPosition, snapshotPositions } from '../../engine/src/control/positions';
import { CLICKS, play, visitors } from './scene';

const listening = (warnings) => ({ warn: (message) => warnings.push(message), info() {}, debug() {} });

async function countRounds(scene, rounds) {
  await scene.until(() => scene.database.current.definition());
  for (let round = 1; round <= rounds; round++) {
    await scene.send(visitors(5));
    await scene.until(() => scene.total('pages') === 5 * round);
    await scene.clock.sleep(4000);
  }
}

test('rows flow while a trim of the shuffle never ends', async () => {
  let trims = 0;
  await play(async (scene) => {
    scene.start({ onStep: (step) => (step.endsWith('before log.trim') ? new Promise(() => trims++) : undefined) });
    await countRounds(scene, 10);
  });
  expect(trims).toBe(2); // One for each aggregate task: no second is started beside it.
});

test.each([
  ['retention', 'database.expire', 'Old rows could not be removed.'],
  ['trimming', 'log.trim', 'The shuffle topic could not be trimmed.'],
  ['lag-offsets', 'log.publishPosition', 'The offsets for lag tools could not be committed.'],
])('when %s keeps failing, it is logged once and counted each time, and rows flow', async (chore, call, what) => {
  const warnings = [];
  const { worker } = await play(async (scene) => {
    const onStep = (step) => {
      if (step.endsWith(`before ${call}`)) throw new OperatorError('It is not allowed.');
    };
    const run = scene.start({ onStep, logger: listening(warnings) });
    await countRounds(scene, 15);
    return run;
  });
  expect(warnings).toEqual([`${what} It is not allowed.`]);
  expect(worker.choreFailures[chore]).toBeGreaterThan(1);
});

test('a start reads only the end of a long control topic, and its tasks only what has come since', async () => {
  await play(async (scene) => {
    const run = scene.start();
    await scene.send(visitors(5));
    await scene.clock.sleep(400_000);
    await run.stop();
    const { endOffset } = await scene.log.offsets({ topic: 'shop-control', partition: 1 });
    expect(endOffset).toBeGreaterThan(700);

    const { log } = scene;
    const [open, offsetsRead] = [log.reader.bind(log), []];
    log.reader = (partition) => {
      const { fetch, close } = open(partition);
      return { close, fetch: (offset, options) => (offsetsRead.push(offset), fetch(offset, options)) };
    };
    const snapshot = await snapshotPositions(log, { plan: scene.plan, inputs: [CLICKS] });
    expect(Math.min(...offsetsRead.splice(0))).toBe(endOffset - 256);
    expect(await readPosition(log, 'shop', CLICKS, { snapshot })).toMatchObject({ nextOffset: 5 });
    expect(Math.min(...offsetsRead)).toBe(endOffset);
  });
});

test("a summary topic that took the cluster's retention.bytes gets a warning, and Windrow's own has none", async () => {
  const warnings = [];
  await play(async (scene) => {
    const { summary } = internalTopics('shop', 2);
    expect(summary.settings['retention.bytes']).toBe('-1');
    await scene.log.createTopics([{ ...summary, settings: { ...summary.settings, 'retention.bytes': '1000000' } }]);
    await scene.drain({ logger: listening(warnings) });
  });
  expect(warnings).toEqual([expect.stringMatching(/shop-summary has a limit in retention.bytes.*Set it to -1/)]);
});
