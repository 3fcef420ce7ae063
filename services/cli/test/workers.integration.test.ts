import { rmSync } from 'node:fs';
import { patiently, ROUND, siteTest, TIMEOUT_MS } from './counting-site';

async function twoWorkers(site) {
  const workers = await Promise.all([site.launch(), site.launch()]);
  for (const worker of workers) await worker.runsAggregates(1);
  return workers;
}

siteTest('kill -9 of one of two workers: the other takes over, and the totals are exact', async (site) => {
  await site.withTraffic(async () => {
    const [victim, survivor] = await twoWorkers(site);
    await site.flows();
    await victim.stop('SIGKILL');
    await survivor.runsAggregates(2);
    await site.flows();
  });
  await site.expectExact();
});

siteTest('a worker frozen past its group timeout, then thawed: it changes nothing, and rejoins', async (site) => {
  await site.withTraffic(async () => {
    const [zombie, other] = await twoWorkers(site);
    await site.flows();
    zombie.child.kill('SIGSTOP');
    await other.runsAggregates(2);
    await site.flows();
    zombie.child.kill('SIGCONT');
    for (const worker of [other, zombie]) await worker.runsAggregates(1);
    await site.flows();
    await zombie.says(/^ready$/);
  });
  await site.expectExact();
});

siteTest('a worker frozen inside its Postgres transaction holds nobody up, and its rows count once', async (site) => {
  const zombie = await site.worker();
  await site.sendRound();
  await site.expectExact();
  const blocked = await site.whileLocked('people', async (waiting) => {
    await site.sendRound();
    await patiently(async () => expect(await waiting()).not.toEqual([]));
    await zombie.says(/Postgres has not answered.*locks/);
    zombie.child.kill('SIGSTOP');
    return waiting();
  });
  const states = () => site.sql('select state from pg_stat_activity where pid = any($1)', [blocked]);
  await patiently(async () => expect(await states()).toContainEqual({ state: 'idle in transaction' }));

  const other = await site.worker();
  await site.expectExact();
  expect(await states()).toEqual([]);
  zombie.child.kill('SIGCONT');
  await other.runsAggregates(1);
  await site.sendRound();
  await site.expectExact();
});

siteTest(
  'SIGTERM commits what is in hand, and leaves the group without waiting for its session to end',
  async (site) => {
    await site.sendRound();
    const leaving = await site.worker();
    // Once the round is in the shuffle, Kafka answers the fetch that the aggregate task is waiting on.
    await patiently(async () =>
      expect((await site.status()).workers[0].tasks).toContainEqual(
        expect.objectContaining({ task: `route:${site.topic}:0`, position: ROUND.length }),
      ),
    );
    const staying = await site.worker();
    expect(await site.sql('select from $schema.pages')).toEqual([]);
    expect((await leaving.stop()).code).toBe(0);
    const { groups } = await (await site.client('admin')).describeGroups([`windrow-${site.name}-workers`]);
    expect(groups[0].members).toHaveLength(1);
    await staying.runsAggregates(1);
    await site.expectExact();
  },
  // Flushes fall on multiples of `flushEvery` since 1970, so with 1h there would be one whenever the hour strikes.
  { definition: { flushEvery: '3650d', partitions: 1 } },
);

siteTest(
  'a lost state directory is rebuilt, status shows the progress, and the restore can be stopped',
  async (site) => {
    await site.sendRound();
    await site.drain();
    rmSync(site.env.WINDROW_STATE_DIR, { recursive: true });
    // An open transaction at the changelog's end keeps the restore from getting there.
    const producer = await site.client('producer', { transactionalId: site.name, transactionTimeout: TIMEOUT_MS });
    const transaction = await producer.transaction();
    await transaction.send({ topic: `${site.name}-changelog`, messages: [{ partition: 0, key: 'a', value: 'b' }] });

    const worker = await site.launch();
    await worker.says(/^aggregate:0 is restoring\.$/);
    await patiently(async () =>
      expect(await site.windrow('status')).toMatch(/aggregate:0: restoring, [1-9]\d* of \d+/),
    );
    expect((await worker.stop()).code).toBe(0);
    await transaction.abort();
    await site.sendRound();
    await site.drain();
    await site.expectExact();
  },
);
