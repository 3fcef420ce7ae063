import { credibleAnswers, newestOf } from './topic-layout';

const answer = (nodeId, lists) => ({ nodeId, metadata: { brokers: lists.map((id) => ({ nodeId: id })) } });
const believed = (...answers) => credibleAnswers(answers).map(({ nodeId }) => nodeId);
const layout = (topicId, ...leaders) => ({
  topicId,
  partitions: leaders.map(([leader, leaderEpoch]) => ({ leader, leaderEpoch })),
});

test('a broker that the others no longer list is not believed, even when it answers first', () => {
  expect(believed(answer(1, [1, 2, 3]), answer(2, [2, 3]), answer(3, [2, 3]))).toEqual([2, 3]);
  expect(believed(answer(1, [1, 2, 3]), answer(2, [2, 3]))).toEqual([2]);
});

test('all are believed when they agree, and when there is no telling', () => {
  expect(believed(answer(1, [1, 2]), answer(2, [1, 2]))).toEqual([1, 2]);
  expect(believed(answer(1, [1, 2]), answer(2, [2, 3]), answer(3, [3, 1]))).toEqual([1, 2, 3]);
});

test('each partition is led by the leader of its highest epoch', () => {
  const newest = newestOf([layout('id', ['a', 4], ['a', 1]), layout(undefined, ['b', 3], ['b', 2], ['b', 0])]);
  expect(newest).toEqual(layout('id', ['a', 4], ['b', 2], ['b', 0]));
});

test('the epochs of two topics of one name are not compared', () => {
  expect(newestOf([layout('old', ['a', 4]), layout('new', ['b', 0])])).toBeUndefined();
});
