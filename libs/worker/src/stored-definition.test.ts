import { definitionWrite } from '@windrow/engine';
import { MemoryCluster } from '@windrow/log';
import { systemClock } from '@windrow/runtime';
import { internalTopics } from '@windrow/topics';
import { changeDefinition } from './stored-definition';

test('writers that keep fencing one another make way, and each change is made once', async () => {
  const log = new MemoryCluster(systemClock).connect();
  await log.createTopics([internalTopics('shop', 1).control]);
  const change = async (afterMs) => {
    await systemClock.sleep(afterMs);
    return changeDefinition(log, systemClock, 'shop', async (stored) => {
      await systemClock.sleep(30);
      const definition = { plan: { name: 'shop' }, format: 2, revision: (stored?.revision ?? 0) + 1 };
      return { definition, writes: [definitionWrite(definition)] };
    });
  };
  const changes = await Promise.all([0, 10, 20].map(change));
  expect(changes.map(({ revision }) => revision).sort()).toEqual([1, 2, 3]);
});
