import { changelogName } from '@windrow/engine';
import { existingDefinition } from '@windrow/worker';
import { COUNTING, patiently, siteTest } from './counting-site';

siteTest('apply changes the partitions with no worker running, and reset removes the new changelog', async (site) => {
  await site.sendRound();
  await site.windrow('run', '--drain');
  await site.sendRound();
  site.define({ ...COUNTING, partitions: 5 });
  expect(await site.windrow('apply', '--dry-run')).toContain('partitions: was 2, is 5');
  expect(await site.windrow('apply')).toBe('Changed:\n  partitions: was 2, is 5\n');
  await site.sendRound();
  await site.windrow('run', '--drain');
  await site.expectExact();
  expect(await site.sql('select partition from $schema._partitions')).toHaveLength(5);

  const changelog = changelogName(await existingDefinition(site.log, site.name));
  await site.windrow('reset', '--yes');
  expect(await site.log.partitionCount(changelog)).toBeUndefined();
});

siteTest(
  'a running worker follows, also when apply is killed midway, and forget still finds the visitor',
  async (site) => {
    await site.sendRound();
    const worker = await site.worker();
    await site.expectExact();

    site.define({ ...COUNTING, partitions: 3 });
    // Frozen, it cannot halt, so the change cannot end before the kill.
    worker.child.kill('SIGSTOP');
    const killed = site.start('apply');
    await patiently(async () =>
      expect((await existingDefinition(site.log, site.name)).repartitioning?.phase).toBe('halting'),
    );
    await killed.stop('SIGKILL');
    worker.child.kill('SIGCONT');
    await site.sendRound();
    await site.expectExact();

    site.define({ ...COUNTING, partitions: 1 });
    await site.windrow('apply');
    await site.sendRound();
    await site.expectExact();
    expect(await site.sql('select * from $schema.progress where complete_until is null')).toEqual([]);
    await site.windrow('forget', 'v7');
    expect(await site.sql("select from $schema.people where uuid = 'v7'")).toEqual([]);
    expect(await worker.stop()).toMatchObject({ code: 0 });
  },
);
