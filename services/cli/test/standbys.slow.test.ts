import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readStatus } from '@windrow/engine';
import { PostgresDatabase } from '@windrow/postgres';
import { claimStateDirectory, LevelStore } from '@windrow/state';
import { patiently, siteTest } from './counting-site';

const STANDBY = ['--standbys', '1'];

/** Resolves once both workers have reported, after `sinceMs`, that they have one standby, with no lag. */
function mirrored(site, workers, sinceMs = Date.now()) {
  const database = new PostgresDatabase(site.pool, site.name);
  return patiently(async () => {
    const status = await readStatus(database, await database.definition(), Date.now());
    for (const { child } of workers) {
      const { reportedAt, standbys } = status.workers.find(({ worker }) => worker.endsWith(`:${child.pid}`));
      expect(Date.parse(reportedAt)).toBeGreaterThan(sinceMs);
      expect(standbys).toMatchObject([{ lag: 0 }]);
    }
  });
}

siteTest('with standbys, totals are exact through a rolling restart and a kill -9', async (site) => {
  await site.withTraffic(async () => {
    const workers = [await site.worker(STANDBY), await site.worker(STANDBY)];
    await mirrored(site, workers);
    expect(await site.windrow('status')).toMatch(/^ {2}standby [01]: (no lag|\d+ behind)$/m);
    for (const index of [0, 1]) {
      expect((await workers[index].stop()).code).toBe(0);
      workers[index] = await site.worker(STANDBY);
      await site.flows();
    }
    await mirrored(site, workers);
    await workers[0].stop('SIGKILL');
    await workers[1].runsAggregates(2);
    await site.flows();
  });
  await site.expectExact();
});

siteTest('`forget` reaches the standbys', async (site) => {
  await site.sendRound();
  await site.send([{ uuid: 'to-forget', url: '/', timestamp: '2026-01-05T12:00:00Z' }]);
  await site.drain();
  const workers = [await site.worker(STANDBY), await site.worker(STANDBY)];
  await mirrored(site, workers);
  await site.windrow('forget', 'to-forget');
  // The first report may be from before the standby had heard of the erasure.
  await mirrored(site, workers, Date.now() + 3000);
  await Promise.all(workers.map((worker) => worker.stop('SIGKILL')));

  const root = site.env.WINDROW_STATE_DIR;
  const folders = [await claimStateDirectory(root, site.name), await claimStateDirectory(root, site.name)];
  expect(readdirSync(join(root, site.name))).toHaveLength(2);
  for (const { path, release } of folders) {
    let keys = '';
    for (const partition of [0, 1]) {
      const store = await LevelStore.open(path, partition);
      for await (const entry of store.scan(Buffer.of(2), Buffer.of(255))) keys += entry.join();
      await store.close();
    }
    await release();
    expect([keys.includes('v19'), keys.includes('to-forget')]).toEqual([true, false]);
  }
});
