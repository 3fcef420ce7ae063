import { internalTopics } from '@windrow/topics';
import { checkTopics } from './check-topics';

const topics = internalTopics('shop', 1);

function warningsOn({ brokers, replicas, settings = {} }) {
  const specOf = (name) => Object.values(topics).find(({ topic }) => topic === name);
  return checkTopics(topics, {
    partitionCount: async (name) => specOf(name).partitions,
    describeTopic: async (name) => ({ brokers, replicas, leaderEpochs: Array(specOf(name).partitions).fill(0) }),
    topicSettings: async (name) => ({ ...specOf(name).settings, ...settings }),
  });
}

test.each([
  [{ brokers: 1, replicas: 1 }, []],
  [{ brokers: 3, replicas: 3 }, []],
  [{ brokers: 3, replicas: 1 }, [/shop-control, .*shop-rejects have only one replica/]],
  [{ brokers: 3, replicas: 3, settings: { 'unclean.leader.election.enable': 'true' } }, [/can lose committed records/]],
  [{ brokers: 1, replicas: 1, settings: { 'max.message.bytes': '500000' } }, [/Raise it to 1000000/]],
])('topics on %j', async (cluster, warnings) => {
  expect(await warningsOn(cluster)).toEqual(warnings.map((pattern) => expect.stringMatching(pattern)));
});
