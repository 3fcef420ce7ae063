// Checksums catch what disks and networks do. These records get past them, as a stray producer's or a bug's would.
import { ByteReader } from '@windrow/bytes';
import { BATCH_CAPACITY, EventBatch, TextColumn } from '@windrow/events';
import { operatorsOf } from '@windrow/operators';
import { compilePipeline } from '@windrow/pipeline';
import { OperatorError } from '@windrow/runtime';
import { MemoryStore, TaskState } from '@windrow/state';
import fc from 'fast-check';
import { Duplicates } from '../../engine/src/aggregate/duplicates';
import { decodeShuffleRecord, EventPacker } from '../../engine/src/shuffle';
import { PipelineDriver } from '../src/pipeline-driver';

const NOON = Date.UTC(2026, 0, 5, 12);
const columns = { visitors: { count: 'visitors' }, revenue: { mean: 'revenue' }, exit: { last: 'url' } };
const PLAN = compilePipeline({
  name: 'shop',
  input: { topics: ['events'], visitor: 'uuid', id: 'id' },
  partitions: 1,
  fields: { event: 'text', url: 'text', revenue: 'decimal' },
  tables: {
    minutes: { groupBy: ['uuid'], window: { tumbling: '1m' }, columns },
    pages: { groupBy: ['url'], window: { tumbling: '1m' }, columns },
    visits: { groupBy: ['uuid'], window: { session: '30m' }, columns },
  },
  campaigns: { exposure: { event: 'exposure' }, conversion: { event: 'purchase' } },
});
const batch = new EventBatch(PLAN.fields);
const shuffled = PLAN.shuffledFields.map((name) => batch.column(name));
let shuffleRecords;
let storedEntries;

beforeAll(async () => {
  const store = new MemoryStore();
  const driver = await PipelineDriver.open(PLAN, { nowMs: NOON + 1000, openStore: async () => store });
  const ann = { uuid: 'ann', url: '/é', timestamp: NOON, experiment_id: 'hero', variation: 'A' };
  driver.paused.add('aggregate-0');
  await driver.send([{ ...ann, id: 1, event: 'exposure' }, { ...ann, event: 'purchase', revenue: 1e20 }, 'invalid']);
  await driver.advance(1000);
  shuffleRecords = driver.cluster.records({ topic: 'shop-shuffle', partition: 0 }).map(({ value }) => value);
  driver.paused.clear();
  // Enough conversions to fill a page of them.
  await driver.send(Array(300).fill({ ...ann, event: 'purchase', revenue: 1 }));
  await driver.drain();
  storedEntries = [];
  for await (const entry of store.scan(Buffer.of(1), Buffer.of(0xff))) storedEntries.push(entry);
});

/** Bytes are changed, added, dropped or cut off, and the numbers that are put in are often huge. */
const edits = fc.array(
  fc.tuple(
    fc.nat(),
    fc.constantFrom(0, 1, 1, 1, 10_000),
    fc.oneof(fc.array(fc.nat(255), { maxLength: 1 }), fc.constantFrom([0], [1], [2], [0xff, 0xff, 0xff, 0xff, 0x7f])),
  ),
  { minLength: 1, maxLength: 3 },
);

function damaged(original, changes) {
  const bytes = [...original];
  for (const [at, dropped, added] of changes) bytes.splice(at % (bytes.length + 1), dropped, ...added);
  return Buffer.from(bytes);
}

test('a damaged shuffle record is read within its bounds, or refused in words', () => {
  const kinds = shuffleRecords.map((record) => decodeShuffleRecord(record, batch, shuffled).kind);
  expect(kinds).toEqual(expect.arrayContaining(['revision', 'events', 'rejects', 'mark']));
  const property = fc.property(fc.constantFrom(...shuffleRecords), edits, (original, changes) => {
    const record = damaged(original, changes);
    try {
      const { kind } = decodeShuffleRecord(record, batch, shuffled);
      if (kind !== 'events') return kinds.includes(kind);
      const texts = shuffled.filter((column) => column instanceof TextColumn);
      return texts.every(({ ends }) => ends.subarray(0, batch.count).every((end) => end <= record.length));
    } catch (error) {
      return error instanceof OperatorError;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('a shuffle record of more than one batch is refused, and not cut short', () => {
  const empty = new EventBatch([]);
  const packer = new EventPacker({ topic: 'events', partition: 0 }, empty, []);
  for (let count = 0; count <= BATCH_CAPACITY; count++) packer.add(0);
  expect(() => decodeShuffleRecord(packer.take(), empty, [])).toThrow('holds a record that is damaged');
});

/** Opens the state with one value replaced, fires every timer, and reads every entry. Returns the maps that had one. */
async function readState(replacedKey?, value?) {
  const store = new MemoryStore();
  const changes = store.batch();
  for (const [key, stored] of storedEntries) changes.add({ key, value: key === replacedKey ? value : stored });
  await changes.write();
  const state = new TaskState(store, Infinity, { format: 2, maxBatchBytes: 8 << 20 });
  const { ids } = new Duplicates(PLAN.input.visitor, PLAN.input.id, batch, state);
  const maps = [...operatorsOf(PLAN).flatMap((it) => it.bind(batch, state).states), ids].map(({ map }) => map);
  await state.fireTimers(2 * NOON);
  const filled = new Set();
  for (const [key] of storedEntries.filter(([key]) => key[0] === 3)) {
    const reader = new ByteReader(key, 1);
    const name = reader.sizedText();
    const map = maps.find((candidate) => candidate.name === name);
    if (map.has(map.slotOf(key.subarray(reader.position)))) filled.add(name.split(':')[0]);
  }
  return filled;
}

test('a damaged record of state is read, or refused in words', async () => {
  expect([...(await readState())].sort()).toEqual([
    'campaign-entries',
    'campaign-journals',
    'campaign-pages',
    'ids',
    'rows',
    'sessions',
    'visitors',
  ]);
  const property = fc.asyncProperty(fc.constantFrom(...storedEntries), edits, ([key, value], changes) =>
    readState(key, damaged(value, changes)).then(
      () => true,
      (error) => error instanceof OperatorError || Promise.reject(error),
    ),
  );
  const cutShort = storedEntries.flatMap((entry) => [1, 2, 3].map((length) => [entry, [[length, 10_000, []]]]));
  await fc.assert(property, { seed: 2, numRuns: 600 + cutShort.length, examples: cutShort });
});
