import { taskName } from '@windrow/engine';
import fc from 'fast-check';
import { assignTasks } from './assignment';

const STAGES = ['route', 'aggregate', 'sink'];
const upTo = (length) => Array.from({ length }, (_, index) => index);
const tasksOf = (inputs, partitions) => [
  ...upTo(inputs).map((partition) => ({ stage: 'route', topic: 'clicks', partition })),
  ...['aggregate', 'sink'].flatMap((stage) => upTo(partitions).map((partition) => ({ stage, partition }))),
];
const ofStage = (tasks, stage) => tasks.filter((task) => task.stage === stage).map(({ partition }) => partition);

function assign(known, claims) {
  const complete = Object.entries(claims).map(([id, claim]) => [id, { known, running: [], stored: [], ...claim }]);
  return Object.fromEntries(assignTasks(new Map(complete)));
}

const stillRunning = (shares) => Object.fromEntries(Object.entries(shares).map(([id, running]) => [id, { running }]));

/** Any claims at all: several workers may say that they run one task, as after a freeze. */
const groups = fc
  .tuple(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 9 }))
  .chain(([inputs, partitions]) => {
    const known = tasksOf(inputs, partitions);
    const claim = fc.record({ running: fc.subarray(known), stored: fc.subarray(upTo(partitions)) });
    return fc.tuple(fc.constant(known), fc.dictionary(fc.constantFrom(...'abcdef'), claim, { minKeys: 1 }));
  });
const always = (check) =>
  fc.assert(
    fc.property(groups, ([known, claims]) => void check(known, claims, assign(known, claims))),
    { seed: 1, numRuns: 300 },
  );

test('each task has one owner, and each stage is balanced, whatever the workers claim', () =>
  always((known, _, shares) => {
    expect(Object.values(shares).flat().map(taskName).sort()).toEqual(known.map(taskName).sort());
    for (const stage of STAGES) {
      const loads = Object.values(shares).map((share) => ofStage(share, stage).length);
      expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1);
    }
  }));

test('the order in which workers joined makes no difference', () =>
  always((known, claims, shares) => {
    expect(assign(known, Object.fromEntries(Object.entries(claims).reverse()))).toEqual(shares);
  }));

test('when a worker leaves, the others keep all that they run', () =>
  always((known, _, shares) => {
    const staying = Object.fromEntries(Object.entries(shares).slice(1));
    const next = assign(known, stillRunning(staying));
    for (const id of Object.keys(staying)) expect(next[id]).toEqual(expect.arrayContaining(shares[id]));
  }));

test('when a worker joins, tasks move only to it, and no more than balance needs', () =>
  always((known, _, shares) => {
    const next = assign(known, { ...stillRunning(shares), new: {} });
    for (const id of Object.keys(shares)) expect(shares[id]).toEqual(expect.arrayContaining(next[id]));
    for (const stage of STAGES) {
      const fairShare = Math.floor(ofStage(known, stage).length / Object.keys(next).length);
      expect(ofStage(next.new, stage)).toHaveLength(fairShare);
    }
  }));

test('after all have restarted, each worker gets the tasks that it has stores for', () =>
  always((known, _, shares) => {
    const stores = Object.entries(shares).map(([id, share]) => [id, { stored: ofStage(share, 'aggregate').sort() }]);
    const next = assign(known, Object.fromEntries(stores));
    for (const [id, { stored }] of stores) expect(ofStage(next[id], 'aggregate').sort()).toEqual(stored);
  }));

test('a worker that comes back gets only tasks that it has stores for', () =>
  always((known, _, shares) => {
    const [[returning, share], ...others] = Object.entries(shares);
    const meanwhile = assign(known, stillRunning(Object.fromEntries(others)));
    const stored = ofStage(share, 'aggregate');
    const next = assign(known, { ...stillRunning(meanwhile), [returning]: { stored } });
    expect(stored).toEqual(expect.arrayContaining(ofStage(next[returning], 'aggregate')));
  }));

test('a task that only one worker has heard of is given out too', () => {
  const shares = assign(tasksOf(1, 1), { a: {}, b: { known: tasksOf(2, 1) } });
  expect(ofStage(Object.values(shares).flat(), 'route').sort()).toEqual([0, 1]);
});
