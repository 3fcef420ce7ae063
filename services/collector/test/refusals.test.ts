import { Registry } from 'prom-client';
import { Refusals } from '../src/refusals';
import { planOf, startTestCollector } from './test-collector';

afterEach(() => jest.useRealTimers());

test('counts what is refused by its cause, and logs the rule without the value', async () => {
  const plan = planOf({ visitor: 'uuid' }, { revenue: 'decimal' });
  const { post, metric, logged } = await startTestCollector({ plan, keys: [{ secret: 'k' }] });
  const events = {
    json: ['hush'],
    visitor: [{}],
    time: [{ uuid: 'a', timestamp: 'hush' }],
    field: Array(3).fill({ uuid: 'a', revenue: 'hush, past the limit' }),
    size: [{ uuid: 'a', more: 'x'.repeat(1 << 20) }],
    other: [],
  };
  await post('/v1/events?writeKey=k', Object.values(events).flat());
  await post('/v1/events?writeKey=hush', {});
  await post('/v1/track?writeKey=k', 'hush');
  for (const [cause, { length }] of Object.entries(events)) {
    expect([cause, await metric(`windrow_collector_refused_events_total{cause="${cause}"}`)]).toEqual([cause, length]);
  }
  for (const [cause, count] of Object.entries({ key: 1, body: 1, size: 0, busy: 0 })) {
    expect(await metric(`windrow_collector_refused_requests_total{cause="${cause}"}`)).toBe(count);
  }
  expect(logged).toHaveLength(7);
  expect(logged).toContain('Refused 1 event for this: The field revenue is not a number');
  expect(logged.join()).not.toContain('hush');
});

test('logs a cause once a minute, and leaves no refusal out', () => {
  jest.useFakeTimers();
  const counts = [];
  const refusals = new Refusals(new Registry(), { warn: ({ count }) => counts.push(count) });
  const refuse = (events) => Array.from({ length: events }, () => refusals.addEvent('The event is empty.'));
  refuse(100);
  jest.advanceTimersByTime(59_999);
  expect(counts).toEqual([1]);
  jest.advanceTimersByTime(180_000);
  refuse(3);
  refusals.flush();
  expect(counts).toEqual([1, 99, 1, 2]);
});
