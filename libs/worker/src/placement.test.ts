import { taskName } from '@windrow/engine';
import fc from 'fast-check';
import { place } from './placement';

const upTo = (length) => Array.from({ length }, (_, index) => index);
const tasksOf = (partitions) =>
  ['aggregate', 'sink'].flatMap((stage) => upTo(partitions).map((partition) => ({ stage, partition })));
const aggregates = (tasks) => tasks.filter(({ stage }) => stage === 'aggregate').map(({ partition }) => partition);
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);

/** Workers that do as the leader says. Between two rebalances, their standbys catch up only if they are told to. */
class Group {
  claims = new Map();

  constructor(partitions, wanted, ids = '') {
    Object.assign(this, { known: tasksOf(partitions), wanted });
    for (const id of ids) this.join(id);
  }

  join(id, more = {}) {
    const { known, wanted } = this;
    this.claims.set(id, { known, running: [], stored: [], standbys: { wanted, following: [], caughtUp: [] }, ...more });
  }

  rebalance() {
    const shares = place(this.claims);
    for (const [id, { tasks, standbys: following }] of shares) {
      const claim = this.claims.get(id);
      const warm = [...(claim.standbys?.caughtUp ?? []), ...aggregates(claim.running)];
      claim.running = tasks;
      claim.stored = [...new Set([...claim.stored, ...aggregates(tasks), ...following])];
      claim.standbys &&= { ...claim.standbys, following, caughtUp: following.filter((it) => warm.includes(it)) };
    }
    return Object.fromEntries(shares);
  }

  catchUp() {
    const behind = [...this.claims.values()].flatMap(({ standbys }) =>
      standbys && standbys.caughtUp.length < standbys.following.length ? [standbys] : [],
    );
    for (const standbys of behind) standbys.caughtUp = standbys.following;
    return behind.length > 0;
  }

  /** `check` sees the claims before each rebalance, and the shares after it. */
  settle(check = (before, shares) => void [before, shares]) {
    for (let round = 0; round < 8; round++) {
      const before = structuredClone(this.claims);
      const shares = this.rebalance();
      check(before, shares);
      const moved = [...before].some(
        ([id, { running }]) => `${sorted(aggregates(running))}` !== `${sorted(aggregates(shares[id].tasks))}`,
      );
      if (!this.catchUp() && !moved) return shares;
    }
    throw new Error('The group never came to rest.');
  }
}

const always = (check, leastWanted = 0) =>
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 12 }),
      fc.integer({ min: leastWanted, max: 3 }),
      fc.integer({ min: 2, max: 6 }),
      (partitions, wanted, workers) => {
        const group = new Group(partitions, wanted);
        for (const id of 'abcdef'.slice(0, workers)) {
          group.join(id);
          group.settle();
        }
        check(group);
      },
    ),
    { seed: 1, numRuns: 150 },
  );

function expectOnlyWarmMoves(before, shares) {
  for (const [id, { running, standbys }] of before) {
    expect([...aggregates(running), ...standbys.caughtUp]).toEqual(
      expect.arrayContaining(aggregates(shares[id].tasks)),
    );
  }
}

function expectAtRest({ known, wanted }, shares) {
  const all = Object.values(shares);
  const loads = all.map(({ tasks }) => aggregates(tasks).length);
  expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1);
  const copies = aggregates(known).flatMap((partition) => Array(Math.min(wanted, all.length - 1)).fill(partition));
  expect(sorted(all.flatMap(({ standbys }) => standbys))).toEqual(copies);
}

test('whatever is claimed, each task has one owner, which keeps no standby of it, and the group comes to rest', () => {
  const groups = fc.integer({ min: 1, max: 9 }).chain((partitions) => {
    const some = fc.subarray(upTo(partitions));
    const standbys = fc
      .tuple(some, some)
      .map(([behind, caughtUp]) => ({ wanted: 1, following: [...new Set([...behind, ...caughtUp])], caughtUp }));
    const claim = fc.record({
      running: fc.subarray(tasksOf(partitions)),
      stored: some,
      standbys,
      isLeaving: fc.boolean(),
    });
    return fc.tuple(fc.constant(partitions), fc.dictionary(fc.constantFrom(...'abcde'), claim, { minKeys: 1 }));
  });
  const holds = ([partitions, claims]) => {
    const group = new Group(partitions, 1);
    for (const [id, claim] of Object.entries(claims)) group.join(id, claim);
    const shares = Object.values(group.rebalance());
    expect(shares.flatMap(({ tasks }) => tasks.map(taskName)).sort()).toEqual(group.known.map(taskName).sort());
    for (const { tasks, standbys } of shares) {
      expect(new Set([...aggregates(tasks), ...standbys]).size).toBe(aggregates(tasks).length + standbys.length);
    }
    for (const claim of group.claims.values()) claim.isLeaving = false;
    expectAtRest(group, group.settle());
  };
  fc.assert(fc.property(groups, holds), { seed: 1, numRuns: 500 });
});

test('a new worker gets its share only by warming up, and no store has fewer warm standbys meanwhile', () =>
  always((group) => {
    const standbys = Math.min(group.wanted, group.claims.size - 1);
    group.join('new');
    const shares = group.settle((before, after) => {
      expectOnlyWarmMoves(before, after);
      const warm = [...group.claims.values()].flatMap((claim) => claim.standbys.caughtUp);
      for (const partition of aggregates(group.known)) {
        expect(warm.filter((it) => it === partition).length).toBeGreaterThanOrEqual(standbys);
      }
    });
    expectAtRest(group, shares);
  }));

test("a dead worker's tasks go to their standbys, even where that is out of balance for a while", () =>
  always((group) => {
    group.claims.delete('a');
    expectAtRest(group, group.settle(expectOnlyWarmMoves));
  }, 1));

test('a worker that is leaving keeps its aggregate tasks until others have caught up, and then nobody restores', () =>
  always((group) => {
    const leaver = group.claims.get('a');
    const held = aggregates(leaver.running);
    leaver.isLeaving = true;
    expect(group.rebalance().a.mayLeave).toBe(group.wanted > 0 || held.length === 0);
    group.catchUp();
    const { tasks, ...rest } = group.rebalance().a;
    expect(tasks.map(taskName).sort()).toEqual(held.map((partition) => `aggregate:${partition}`).sort());
    expect(rest).toEqual({ standbys: [], mayLeave: true });
    group.claims.delete('a');
    expectAtRest(group, group.settle(expectOnlyWarmMoves));
  }));

test('when all workers are leaving, none waits for another', () =>
  always((group) => {
    for (const claim of group.claims.values()) claim.isLeaving = true;
    for (const { mayLeave } of Object.values(group.rebalance())) expect(mayLeave).toBe(true);
  }));

test('a worker of 0.1.0 gets its tasks at once and no standbys, and its own are warmed up elsewhere', () => {
  const group = new Group(4, 1, 'a');
  group.settle();
  group.join('old', { standbys: undefined });
  const { a, old } = group.rebalance();
  expect(aggregates(old.tasks)).toHaveLength(2);
  expect(old.standbys).toEqual([]);
  expect(a).toMatchObject({ standbys: aggregates(old.tasks), mayLeave: true });
});

test('the group keeps as many standbys as any worker asks for', () => {
  const group = new Group(3, 0, 'ab');
  group.join('c', { standbys: { wanted: 2, following: [], caughtUp: [] } });
  expectAtRest({ ...group, wanted: 2 }, group.settle());
});
