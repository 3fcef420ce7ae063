import { inputTopic } from '@windrow/topics';
import { COUNTING, patiently, ROUND, siteTest } from './counting-site';

async function recreateInput(site, partitions) {
  await site.log.deleteTopics([site.topic]);
  await site.log.createTopics([inputTopic(site.topic, partitions)]);
}

siteTest(
  'an input that was recreated is refused even once it has outgrown the offset, or else read whole',
  async (site) => {
    for (let round = 0; round < 2; round++) await site.sendRound();
    expect(await site.drain()).toMatchObject({ code: 0 });
    await recreateInput(site, 1);
    for (let round = 0; round < 3; round++) {
      await site.sendRound();
      expect(await site.drain()).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/was recreated since.*--skip-lost-input/),
      });
    }
    expect(await site.drain(['--skip-lost-input'])).toMatchObject({ code: 0 });
    await site.expectExact();
  },
);

siteTest(
  'after an input was recreated with fewer partitions, windows complete again',
  async (site) => {
    await recreateInput(site, 4);
    for (let partition = 0; partition < 4; partition++) await site.sendRound({ partition });
    expect(await site.drain()).toMatchObject({ code: 0 });

    await recreateInput(site, 2);
    const timestamp = '2026-01-08T12:00:00Z';
    const records = [{ value: JSON.stringify({ uuid: 'ann', url: '/', timestamp }) }];
    await site.log.append([0, 1].map((partition) => ({ topic: site.topic, partition, records })));
    await site.worker(['--skip-lost-input']);
    await patiently(async () => expect(new Date((await site.status()).watermark) >= new Date(timestamp)).toBe(true));
    expect(await site.sql('select events::int from $schema.pages order by window_start')).toEqual([
      { events: 4 * ROUND.length },
      { events: 2 },
    ]);
  },
  { definition: { input: { ...COUNTING.input, idleAfter: '1h' } } },
);
