import { FIREFOX, planOf, startTestCollector } from './test-collector';

const [ANN, BOB, BAD] = [{ uuid: 'ann' }, { uuid: 'bob' }, { uuid: 'cy', revenue: 'lots' }];
const start = (split, fields = {}) =>
  startTestCollector({ plan: planOf({ visitor: 'uuid', split }, { revenue: 'decimal', ...fields }) });
const refusedAt = (...indexes) => indexes.map((index) => ({ index, reason: expect.stringMatching(/field revenue/) }));

test.each([
  ['records', (records) => ({ before: 'é', records, after: 1 })],
  ['data.records', (records) => ({ data: { records } })],
  ['parts[0].records', (records) => ({ parts: [{ records }] })],
  [true, (records) => records],
])('with split: %s, an invalid event costs no other', async (split, wrap) => {
  const { post, written } = await start(split);
  const body = [[BAD, ANN, BAD, BOB], [BAD], [], [ANN]].map((events) => JSON.stringify(wrap(events))).join('\n');
  expect(await post('/v1/events', body)).toMatchObject({ accepted: 3, rejected: refusedAt(0, 2, 4) });
  expect(written()).toEqual([wrap([ANN, BOB]), wrap([ANN])]);

  await post('/v1/events', [wrap([ANN, BAD, BOB])], { 'user-agent': FIREFOX });
  expect(written()).toEqual([wrap([ANN, BOB].map((event) => ({ ...event, user_agent: FIREFOX })))]);
});

test('takes a lone event, refuses a record with no array, and writes events in a string as they came', async () => {
  const { post, written } = await start('records');
  const inString = { records: JSON.stringify([BAD, BOB]) };
  expect(await post('/v1/events', [ANN, { records: 7 }, inString], { 'cf-ipcountry': 'DE' })).toMatchObject({
    accepted: 2,
    rejected: [{ index: 1, reason: expect.stringMatching(/is not an array/) }, ...refusedAt(2)],
  });
  expect(written()).toEqual([{ ...ANN, country: 'DE' }, inString]);
});

test("fields read the envelope and the topic, and a header does not hide the envelope's country", async () => {
  const { post, written } = await start('records', {
    uuid: { type: 'text', from: [{ envelope: 'device' }, { kafka: 'topic' }] },
    country: { type: 'text', from: ['country', { envelope: 'country' }] },
  });
  const records = [{ device: 'd', country: 'PE', records: [{}] }, { records: [{}] }];
  expect(await post('/v1/events', records, { 'cf-ipcountry': 'DE' })).toMatchObject({ accepted: 2 });
  expect(written()).toEqual(records);
});

test("Segment's calls are single events, even where the pipeline splits a batch", async () => {
  const { post, written } = await start('batch');
  const batch = [{ userId: 'ann' }, { userId: 'cy', properties: BAD }];
  expect(await post('/v1/batch', { batch })).toMatchObject({ accepted: 1, rejected: refusedAt(1) });
  expect(written()).toMatchObject([ANN, BAD]);
});

test('the limits count the events inside records, and what is left of a record', async () => {
  const { post, written } = await start('records');
  const sized = (bytes) => ({ ...ANN, more: 'x'.repeat(bytes) });
  expect(await post('/v1/events', Array(3).fill({ records: Array(7000).fill(ANN) }))).toMatchObject({ status: 413 });
  expect(await post('/v1/events', { records: [sized(6e5), sized(6e5)] })).toMatchObject({ status: 413 });
  expect(await post('/v1/events', { records: [sized(2e6), BOB] })).toMatchObject({ accepted: 1 });
  expect(written()).toEqual([{ records: [BOB] }]);
});
