import { inputTopic, internalTopics } from '@windrow/topics';
import { ConfigResourceTypes } from 'kafkajs';
import { COUNTING, patiently, ROUND, siteTest } from './counting-site';

const refusal = (text) => ({ code: 1, stderr: expect.stringMatching(text) });

async function countRound(site) {
  await site.sendRound();
  expect(await site.drain()).toMatchObject({ code: 0 });
}

async function trimAll(site, partition) {
  await site.log.trim(partition, (await site.log.offsets(partition)).endOffset);
}

siteTest('partitions, and topics by `windrow apply`, are added to the input without a restart', async (site) => {
  const worker = await site.worker();
  await site.sendRound();
  await (await site.client('admin')).createPartitions({ topicPartitions: [{ topic: site.topic, count: 2 }] });
  await patiently(async () => expect(await site.log.partitionCount(site.topic)).toBe(2));
  await site.sendRound({ partition: 1 });
  await site.expectExact();

  const topic = `${site.name}-more`;
  await site.log.createTopics([inputTopic(topic, 1)]);
  await site.sendRound({ topic });
  site.define({ ...COUNTING, moreTopics: [topic] });
  await site.windrow('apply');
  await site.expectExact();
  expect((await worker.stop()).code).toBe(0);
});

siteTest('the input holds aborted and overlapping transactions: only committed events count', async (site) => {
  const [first, second] = await Promise.all(
    ['a', 'b'].map((id) => site.client('producer', { transactionalId: `${site.name}-${id}` })),
  );
  const write = (transaction) => transaction.send({ topic: site.topic, messages: ROUND });
  await site.worker();
  for (const [firstEnds, secondEnds] of [
    ['abort', 'commit'],
    ['commit', 'abort'],
    ['abort', 'abort'],
  ]) {
    const [outer, inner] = [await first.transaction(), await second.transaction()];
    for (const transaction of [outer, inner, outer]) await write(transaction);
    await site.sendRound();
    await inner[secondEnds]();
    await outer[firstEnds]();
    site.rounds += (firstEnds === 'commit' ? 2 : 0) + (secondEnds === 'commit' ? 1 : 0);
  }
  await site.sendRound();
  await patiently(async () => {
    const { stableOffset, endOffset } = await site.log.offsets({ topic: site.topic, partition: 0 });
    expect(stableOffset).toBe(endOffset);
  });
  await site.expectExact();
});

siteTest("the consumer group's offsets were deleted: it goes on where it stopped", async (site) => {
  await countRound(site);
  const admin = await site.client('admin');
  const groupId = `windrow-${site.name}`;
  expect(await admin.fetchOffsets({ groupId })).toMatchObject([{ partitions: [{ offset: `${ROUND.length}` }] }]);
  await admin.deleteGroups([groupId, `${groupId}-workers`]);
  await countRound(site);
  await site.expectExact();
});

siteTest("Kafka's topics were recreated but Postgres was not: refused, with a way out that works", async (site) => {
  await countRound(site);
  const specs = Object.values(internalTopics(site.name, COUNTING.partitions));
  await site.log.deleteTopics(specs.map(({ topic }) => topic));
  await site.log.createTopics(specs);
  expect(await site.drain()).toMatchObject(refusal(/Kafka does not have its definition.*windrow reset/));
  await site.windrow('reset', '--yes');
  await countRound(site);
  await site.expectExact();
});

siteTest('the schema was dropped: refilled from the summary topic, and refused if that was trimmed', async (site) => {
  await countRound(site);
  await site.sql('drop schema $schema cascade');
  await countRound(site);
  await site.expectExact();

  await site.sql('drop schema $schema cascade');
  await trimAll(site, { topic: `${site.name}-summary`, partition: 0 });
  expect(await site.drain()).toMatchObject(refusal(/Offsets 0 to \d+ of .*summary.* newer backup.*windrow reset/));
});

siteTest('a saved offset is no longer in its topic: stops, names the range, and skips only by a flag', async (site) => {
  await countRound(site);
  const input = { topic: site.topic, partition: 0 };
  await site.log.append([{ ...input, records: ROUND }]);
  await trimAll(site, input);
  await site.sendRound();
  const range = /Offsets 20 to 39 of .*-input\[0\] were deleted/;
  expect(await site.drain()).toMatchObject(refusal(new RegExp(`${range.source}.*--skip-lost-input`)));
  expect(await site.drain(['--skip-lost-input'])).toMatchObject({ code: 0, stderr: expect.stringMatching(range) });
  await site.expectExact();
});

siteTest('an internal topic has a setting that would lose counts: refused until it is mended', async (site) => {
  const { summary } = internalTopics(site.name, COUNTING.partitions);
  await site.log.createTopics([{ ...summary, settings: { 'cleanup.policy': 'compact' } }]);
  expect(await site.drain()).toMatchObject(refusal(/summary has cleanup.policy=compact.*Set it to delete/));
  const configEntries = [{ name: 'cleanup.policy', value: 'delete' }];
  const resources = [{ type: ConfigResourceTypes.TOPIC, name: summary.topic, configEntries }];
  await (await site.client('admin')).alterConfigs({ resources });
  await patiently(async () => expect((await site.log.topicSettings(summary.topic))['cleanup.policy']).toBe('delete'));
  await countRound(site);
  await site.expectExact();
});
