import { setImmediate } from 'node:timers/promises';
import { SharedRequests } from './shared-requests';

function desk() {
  const shared = new SharedRequests<number, string>();
  const sent = [];
  const ask = (key: string, question: number) =>
    shared.ask(key, question, (questions) => new Promise((answer, fail) => sent.push({ questions, answer, fail })));
  return { ask, sent };
}

test('questions that come together share a request, if they have one key', async () => {
  const { ask, sent } = desk();
  const answers = [ask('a', 1), ask('b', 2), ask('a', 3)];
  await setImmediate();
  expect(sent.map(({ questions }) => questions)).toEqual([[1, 3], [2]]);
  sent.forEach(({ answer }, index) => answer(`answer ${index}`));
  expect(await Promise.all(answers)).toEqual(['answer 0', 'answer 1', 'answer 0']);
});

test('a question never gets the outcome of a request that was sent before it', async () => {
  const { ask, sent } = desk();
  const first = ask('a', 1);
  await setImmediate();
  const later = [ask('a', 2), ask('a', 3)];
  sent[0].fail(new Error('lost'));
  await expect(first).rejects.toThrow('lost');
  expect(sent[1].questions).toEqual([2, 3]);
  sent[1].answer('fresh');
  expect(await Promise.all(later)).toEqual(['fresh', 'fresh']);
});
