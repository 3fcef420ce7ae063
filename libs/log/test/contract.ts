import { randomBytes, randomUUID } from 'node:crypto';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { FencedError, type Log, OffsetOutOfRangeError, recordsOf, readToEnd } from '../src';
import { eventually, NOW, readAll, readValues, values } from './reading';

const SESSION_MS = 10_000;
/** More than the default `max.message.bytes`, however it is compressed. */
const OVERSIZED = randomBytes(1_100_000);

/** What the engine may rely on, whichever log it runs on. Each call of `connect` gives a client of one cluster. */
export function describeLogContract(name: string, connect: () => Log) {
  describe(`${name} keeps the log's promises`, () => {
    const created = [];
    let clients;
    let log: Log;

    const client = (): Log => clients[clients.push(connect()) - 1];
    const unique = () => `contract-${randomUUID()}`;

    async function newTopic(partitions = 1, settings = {}) {
      const topic = unique();
      created.push(topic);
      await log.createTopics([{ topic, partitions, settings }]);
      return Array.from({ length: partitions }, (_, partition) => ({ topic, partition }));
    }

    /** The second write fails, which leaves the first in a transaction that nobody ends. */
    async function leaveOpen(transactionalId, partition, value) {
      const writer = await client().fence(transactionalId);

      const [other] = await newTopic();
      const writes = [
        { ...partition, records: [{ value }] },
        { ...other, records: [{ value: OVERSIZED }] },
      ];
      await expect(writer.commit(writes)).rejects.toThrow(/too large.*max\.message\.bytes/);
      return writer;
    }

    beforeEach(() => {
      clients = [];
      log = client();
    });
    afterEach(() => Promise.all(clients.map((each) => each.close())));
    afterAll(async () => {
      await client().deleteTopics(created);
      await clients.at(-1).close();
    });

    describe('topics', () => {
      test('grow, and never shrink', async () => {
        const topic = unique();
        await log.createTopics([{ topic, partitions: 1, settings: {} }]);
        for (const total of [3, 3, 2]) await log.addPartitions(topic, total);
        expect(await log.partitionCount(topic)).toBe(3);
        await log.append([{ topic, partition: 2, records: [{ value: 'a' }] }]);
        expect((await log.offsets({ topic, partition: 2 })).endOffset).toBe(1);
      });

      test('are created once, with their settings and the defaults, and deleted', async () => {
        const topic = unique();
        expect(await log.partitionCount(topic)).toBeUndefined();
        await log.createTopics([{ topic, partitions: 3, settings: { 'cleanup.policy': 'compact' } }]);
        await log.createTopics([{ topic, partitions: 1, settings: {} }]);
        expect(await log.partitionCount(topic)).toBe(3);
        expect(await log.topicSettings(topic)).toMatchObject({
          'cleanup.policy': 'compact',
          'delete.retention.ms': '86400000',
        });
        await log.deleteTopics([topic, unique()]);
        expect(await log.partitionCount(topic)).toBeUndefined();
      });

      test('take the bytes that were written to their partitions, and missing ones take none', async () => {
        const [partitions, [other]] = [await newTopic(2), await newTopic()];
        await log.append([...partitions, other].map((it) => ({ ...it, records: [{ value: randomBytes(50_000) }] })));
        const bytes = await log.topicBytes([partitions[0].topic, unique()]);
        expect(Math.floor(Number(bytes) / 1000)).toBe(100);
      });

      test('can be created by several clients at once', async () => {
        const spec = { topic: unique(), partitions: 2, settings: {} };
        created.push(spec.topic);
        const counts = [log, client(), client()].map(async (each) => {
          await each.createTopics([spec]);
          return each.partitionCount(spec.topic);
        });
        expect(await Promise.all(counts)).toEqual([2, 2, 2]);
      });

      test('that are missing are named, and not created by use', async () => {
        const missing = { topic: unique(), partition: 0 };
        const write = { ...missing, records: values('a') };
        const writer = await log.fence(unique());
        const calls = [log.offsets(missing), log.topicSettings(missing.topic), log.reader(missing).fetch(0, NOW)];
        for (const outcome of await Promise.allSettled([...calls, log.append([write]), writer.commit([write])])) {
          expect(outcome).toMatchObject({ reason: expect.any(OperatorError) });
          expect(outcome).toMatchObject({ reason: { message: expect.stringContaining(`no topic ${missing.topic}`) } });
        }
        expect(await log.partitionCount(missing.topic)).toBeUndefined();
      });
    });

    describe('certainty', () => {
      test('a barrier ends after all that was committed, and leaves a tombstone', async () => {
        const [partition] = await newTopic(1, { 'cleanup.policy': 'compact' });
        await log.append([{ ...partition, records: [{ key: Buffer.from('a'), value: '1' }] }]);
        expect(await log.barrier(partition, Buffer.from('barrier'))).toBe(2);
        expect(await readValues(log, partition)).toEqual(['1', null]);
      });

      test.each([1, 5])(
        'a topic created again, with %i records, is not taken for the one that was read',
        async (count) => {
          const [partition] = await newTopic();
          const { topic } = partition;
          await log.append([{ ...partition, records: values('a', 'b') }]);
          const { origin, nextOffset } = await log.reader(partition).fetch(0, NOW);
          expect(await log.describeTopic(topic, 'confirmed')).toMatchObject({
            topicId: origin.topicId,
            leaderEpochs: [0],
          });

          await log.deleteTopics([topic]);
          expect(await log.describeTopic(topic, 'confirmed')).toBeUndefined();
          await log.createTopics([{ topic, partitions: 1, settings: {} }]);
          await log.append([{ ...partition, records: values(...'vwxyz'.slice(0, count)) }]);
          const reading = client()
            .reader(partition)
            .fetch(nextOffset, { ...NOW, origin });
          await expect(reading).rejects.toMatchObject({ divergence: { kind: 'recreated', unreadOffset: 0 } });
        },
      );
    });

    describe('records', () => {
      test.each([false, true])('come back as they were written (uncompressed: %s)', async (uncompressed) => {
        const [partition] = await newTopic();
        const key = Buffer.from([0, 255]);
        const records = [
          { key, value: 'żółw 🐢', timestampMs: 1_700_000_000_000, headers: { reason: 'late' } },
          { key: Buffer.alloc(0), value: null, timestampMs: 0 },
          { value: new Uint8Array(0), timestampMs: 5 },
        ];
        await log.append([{ ...partition, records, uncompressed }]);
        key.fill(7);
        expect(await readAll(log, partition)).toEqual([
          { offset: 0, timestampMs: 1_700_000_000_000, key: Buffer.from([0, 255]), value: Buffer.from('żółw 🐢') },
          { offset: 1, timestampMs: 0, key: Buffer.alloc(0), value: null },
          { offset: 2, timestampMs: 5, key: null, value: Buffer.alloc(0) },
        ]);
      });

      test('keep their headers, from whichever offset they are read', async () => {
        const [partition] = await newTopic();
        const headers = [{ a: '1' }, {}, { reason: 'żółw', empty: '' }];
        await log.append([{ ...partition, records: headers.map((it) => ({ value: null, headers: it })) }]);
        const found = [];
        for await (const batch of readToEnd(log, partition, 1)) found.push(...batch.headers());
        expect(found).toEqual(headers.slice(1));
      });

      test('give up one header, byte for byte', async () => {
        const [partition] = await newTopic();
        const id = Buffer.from([1, 0xff, 0, 0x80]);
        const headers = [{ id: 'skipped' }, { ie: 'a', id, idle: 'b' }, undefined, { other: id }, { id: '' }];
        const records = [...headers.map((it) => ({ value: 'v', headers: it })), { value: null, headers: { id } }];
        await log.append([{ ...partition, records }]);
        const found = [];
        for await (const batch of readToEnd(log, partition, 1)) {
          for (let index = 0; index < batch.count; index++) {
            found.push(batch.header(index, Buffer.from('id'))?.toString('hex'));
          }
        }
        expect(found).toEqual(['01ff0080', undefined, undefined, '', undefined]);
      });

      test("get the broker's time on a LogAppendTime topic", async () => {
        const [partition] = await newTopic(1, { 'message.timestamp.type': 'LogAppendTime' });
        const beforeMs = Date.now();
        await log.append([{ ...partition, records: [{ value: 'a', timestampMs: 5 }] }]);
        expect((await readAll(log, partition))[0].timestampMs).toBeGreaterThanOrEqual(beforeMs);
      });

      test('keep the order of overlapping appends', async () => {
        const partitions = await newTopic(2);
        const sent = Array.from({ length: 500 }, (_, index) => String(index));
        await Promise.all(sent.map((value) => log.append(partitions.map((it) => ({ ...it, records: [{ value }] })))));
        for (const partition of partitions) expect(await readValues(log, partition)).toEqual(sent);
      });

      test('are split into batches, of which a fetch returns about maxBytes but at least one', async () => {
        const [partition] = await newTopic();
        const records = Array.from({ length: 30 }, () => ({ value: randomBytes(100_000) }));
        await log.append([{ ...partition, records }]);
        const reader = log.reader(partition);
        expect(await reader.fetch(0, { waitMs: 0, maxBytes: 1 })).toMatchObject({ nextOffset: 8, endOffset: 30 });
        expect(await reader.fetch(0, { waitMs: 0, maxBytes: 2_000_000 })).toMatchObject({ nextOffset: 16 });
        const read = await readAll(log, partition);
        expect(read.map(({ value }, index) => value.equals(records[index].value))).toEqual(records.map(() => true));
      });

      test('that are too large fail alone', async () => {
        const [partition] = await newTopic();
        const appends = ['a', OVERSIZED, 'b'].map((value) => log.append([{ ...partition, records: [{ value }] }]));
        expect(await Promise.allSettled(appends)).toMatchObject([
          { status: 'fulfilled' },
          { reason: expect.any(OperatorError) },
          { status: 'fulfilled' },
        ]);
        expect(await readValues(log, partition)).toEqual(['a', 'b']);
      });

      test('in a compacted topic need a key, and cannot be trimmed', async () => {
        const [partition] = await newTopic(1, { 'cleanup.policy': 'compact' });
        await expect(log.append([{ ...partition, records: values('a') }])).rejects.toThrow(/give each record a key/);
        await expect(log.trim(partition, 0)).rejects.toThrow(/cleanup\.policy/);
      });

      test('are gone once trimmed, even from the middle of a batch', async () => {
        const [partition] = await newTopic();
        await log.append([{ ...partition, records: values('a', 'b', 'c') }]);
        await log.trim(partition, 2);
        await log.trim(partition, 1);
        const available = { startOffset: 2, stableOffset: 3, endOffset: 3 };
        expect(await log.offsets(partition)).toEqual(available);
        expect(await readValues(log, partition, 2)).toEqual(['c']);
        for (const offset of [1, 4]) {
          const fetch = log.reader(partition).fetch(offset, NOW);
          await expect(fetch).rejects.toThrow(OffsetOutOfRangeError);
          await expect(fetch).rejects.toMatchObject({ offset, available });
        }
        for (const offset of [-1, 4]) await expect(log.trim(partition, offset)).rejects.toThrow(OffsetOutOfRangeError);
      });
    });

    describe('a fetch that waits', () => {
      const LONG = { waitMs: 120_000, maxBytes: 1_000 };

      test('ends empty if nothing comes', async () => {
        const [partition] = await newTopic();
        const fetched = await log.reader(partition).fetch(0, { waitMs: 20, maxBytes: 1_000 });
        expect({ ...fetched, batches: [...fetched.batches] }).toMatchObject({
          batches: [],
          nextOffset: 0,
          stableOffset: 0,
          endOffset: 0,
        });
      });

      test('holds up no write, and ends with it', async () => {
        const [partition] = await newTopic();
        const fetch = log.reader(partition).fetch(0, LONG);
        await log.append([{ ...partition, records: values('a') }]);
        const [batch] = (await fetch).batches;
        expect([...recordsOf(batch)]).toMatchObject([{ value: Buffer.from('a') }]);
      });

      test('rejects when its reader or its log closes, and other clients go on', async () => {
        const [partition] = await newTopic();
        const readers = [log.reader(partition), log.reader(partition)];
        const [first, second] = readers.map((reader) => reader.fetch(0, LONG).catch((error) => error));
        await log.offsets(partition);
        await readers[0].close();
        expect(await first).toBeInstanceOf(UnavailableError);
        await log.close();
        expect(await second).toBeInstanceOf(UnavailableError);
        await expect(log.offsets(partition)).rejects.toThrow(UnavailableError);
        expect(await client().partitionCount(partition.topic)).toBe(1);
      });
    });

    describe('transactions', () => {
      test('may come back to a partition, take in new ones, and stay hidden if their source fails', async () => {
        const [left, right] = await newTopic(2);
        const id = unique();
        function* writes(failure = undefined) {
          for (const value of ['a', 'b', 'c']) yield { ...left, records: values(value) };
          yield { ...right, records: values('d') };
          if (failure) throw failure;
        }
        expect(await (await log.fence(id)).commit(writes())).toEqual([1, 2, 3, 1]);
        await expect((await log.fence(id)).commit(writes(new Error('No more.')))).rejects.toThrow('No more.');
        await log.fence(id);
        expect(await log.offsets(left)).toMatchObject({ stableOffset: 7, endOffset: 7 });
        expect((await readAll(log, left)).map(({ offset }) => offset)).toEqual([0, 1, 2]);
      });

      test('report their offsets, and end in a marker that takes one', async () => {
        const [left, right] = await newTopic(2);
        const writer = await log.fence(unique());
        const writes = [
          { ...left, records: values('a', 'b') },
          { ...right, records: values('c') },
        ];
        expect(await writer.commit(writes)).toEqual([2, 1]);
        expect(await writer.commit(writes)).toEqual([5, 3]);
        await eventually(async () => (await log.offsets(left)).stableOffset === 6);
        expect((await readAll(log, left)).map(({ offset }) => offset)).toEqual([0, 1, 3, 4]);
        const markerOnly = await log.reader(left).fetch(5, NOW);
        expect([[...markerOnly.batches], markerOnly.nextOffset]).toEqual([[], 6]);
      });

      test('that are open hold back readers until a fence aborts them', async () => {
        const [partition] = await newTopic();
        const id = unique();
        await log.append([{ ...partition, records: values('before') }]);
        const spent = await leaveOpen(id, partition, 'aborted');
        await log.append([{ ...partition, records: values('after') }]);
        expect(await log.offsets(partition)).toEqual({ startOffset: 0, stableOffset: 1, endOffset: 3 });
        expect(await log.reader(partition).fetch(0, NOW)).toMatchObject({ nextOffset: 1, stableOffset: 1 });
        await expect(spent.commit([{ ...partition, records: values('again') }])).rejects.toThrow(OperatorError);

        await log.fence(id);
        expect(await log.offsets(partition)).toEqual({ startOffset: 0, stableOffset: 4, endOffset: 4 });
        expect(await readValues(log, partition)).toEqual(['before', 'after']);
      });

      test('of a fenced writer are refused', async () => {
        const [partition] = await newTopic();
        const id = unique();
        const zombie = await client().fence(id);
        await zombie.commit([{ ...partition, records: values('first') }]);
        const successor = await log.fence(id);
        expect(await readValues(log, partition)).toEqual(['first']);
        await expect(zombie.commit([{ ...partition, records: values('stale') }])).rejects.toThrow(FencedError);
        await successor.commit([{ ...partition, records: values('second') }]);
        await log.fence(id);
        expect(await readValues(log, partition)).toEqual(['first', 'second']);
      });

      test('that overlap and abort in reverse order stay hidden, wherever a fetch starts', async () => {
        const [partition] = await newTopic();
        const [a, b] = [unique(), unique()];
        await leaveOpen(a, partition, 'aborted a'); // Offset 0.
        await leaveOpen(b, partition, 'aborted b');
        await log.append([{ ...partition, records: values('plain') }]); // Offset 2.
        await (await log.fence(b)).commit([{ ...partition, records: values('committed b') }]); // Offset 4.
        await log.fence(b);
        await (await log.fence(a)).commit([{ ...partition, records: values('committed a') }]); // Offset 7.
        await log.fence(a);

        const visible = Object.entries({ plain: 2, 'committed b': 4, 'committed a': 7 });
        for (let from = 0; from <= 9; from++) {
          const expected = visible.filter(([, offset]) => offset >= from).map(([value]) => value);
          for (const maxBytes of [1, 1_000_000])
            expect(await readValues(log, partition, from, maxBytes)).toEqual(expected);
        }
      });
    });

    describe('groups', () => {
      /** Gives each member its own name and the names of all. */
      const assign = (members: Map<string, Buffer>) => {
        const all = [...members.values()].map(String).sort().join('');
        return new Map([...members].map(([id, metadata]) => [id, Buffer.from(`${metadata} of ${all}`)]));
      };
      const join = (member, label) => member.join(Buffer.from(label), assign).then(String);
      const untilRebalance = (member) => eventually(async () => (await member.heartbeat()) === 'rebalancing');

      test('rebalance when a member comes, joins again or leaves', async () => {
        const groupId = unique();
        const [a, b] = [log.member(groupId, SESSION_MS), client().member(groupId, SESSION_MS)];
        expect(await a.heartbeat()).toBe('evicted');
        expect(await join(a, 'a')).toBe('a of a');
        expect(await a.heartbeat()).toBe('stable');

        for (let round = 0; round < 2; round++) {
          const joining = join(b, 'b');
          await untilRebalance(a);
          expect(await Promise.all([join(a, 'a'), joining])).toEqual(['a of ab', 'b of ab']);
        }

        await a.leave();
        expect([await a.heartbeat(), await b.heartbeat()]).toEqual(['evicted', 'rebalancing']);
        expect(await join(b, 'b')).toBe('b of b');
      });

      test('go on without a member that leaves in mid-join, or a leader that cannot assign', async () => {
        const groupId = unique();
        const [a, b] = [log.member(groupId, SESSION_MS), log.member(groupId, SESSION_MS)];
        await join(a, 'a');
        const abandoned = join(b, 'b').catch((error) => error);
        await untilRebalance(a);
        await b.leave();
        expect(await abandoned).toBeInstanceOf(UnavailableError);
        expect(await join(a, 'a')).toBe('a of a');

        const joining = join(b, 'b');
        await untilRebalance(a);
        const failing = a.join(Buffer.from('a'), () => {
          throw new Error('No plan.');
        });
        await expect(failing).rejects.toThrow('No plan.');
        expect(await joining).toBe('b of b');
      });

      test('take positions and can be deleted only while they have no members', async () => {
        const [partition] = await newTopic();
        const groupId = unique();
        const member = log.member(groupId, SESSION_MS);
        await join(member, 'a');
        await expect(log.publishPosition(groupId, partition, 5)).rejects.toThrow(/still has members/);
        await expect(log.deleteGroups([groupId])).rejects.toThrow(/still has members/);
        await member.leave();
        await expect(log.publishPosition(groupId, partition, 5)).resolves.toBeUndefined();
        await expect(log.deleteGroups([groupId, unique()])).resolves.toBeUndefined();
      });
    });
  });
}
