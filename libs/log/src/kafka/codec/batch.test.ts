import { crc32c } from '@node-rs/crc32';
import { OperatorError } from '@windrow/runtime';
import fc from 'fast-check';
import { CompressionCodecs, CompressionTypes } from 'kafkajs';
import Decoder from 'kafkajs/src/protocol/decoder';
import Record from 'kafkajs/src/protocol/recordBatch/record/v0';
import { RecordBatch } from 'kafkajs/src/protocol/recordBatch/v0';
import decodeWithKafkajs from 'kafkajs/src/protocol/recordBatch/v0/decoder';
import { decompressFrameSync } from 'lz4-napi';
import { MAX_BATCH_BYTES, recordsOf } from '../../records';
import { splitBatches } from './batch-decoder';
import { BatchEncoder } from './batch-encoder';
import { AT } from './layout';

CompressionCodecs[CompressionTypes.LZ4] = () => ({ decompress: decompressFrameSync });

const PRODUCER = { transactionalId: 'task', producerId: 2n ** 60n + 1n, producerEpoch: 3 };

const bytes = fc.uint8Array({ maxLength: 200, size: 'max' }).map((array) => Buffer.from(array));
const text = fc.string({ unit: 'grapheme' });
const records = fc.array(
  fc.record({
    key: fc.option(bytes, { nil: undefined }),
    value: fc.oneof(bytes, text, fc.constant(null)),
    headers: fc.dictionary(fc.stringMatching(/^x-[a-zé]{0,5}$/), text, { maxKeys: 2, noNullPrototype: true }),
    timestampMs: fc.integer({ min: 0, max: 2 ** 43 }),
  }),
  { minLength: 1, maxLength: 80, size: 'max' },
);

const hex = (field) => (field === null || field === undefined ? null : Buffer.from(field).toString('hex'));
const plain = ({ key, value, timestampMs }) => [hex(key), hex(value), timestampMs];
const encode = (records, uncompressed = true) => new BatchEncoder(PRODUCER).encode({ records, uncompressed }, 0);
const decode = (bytes) => splitBatches(bytes, 'events[0]').flatMap((batch) => [...recordsOf(batch.decode())]);

function resign(batch: Buffer) {
  batch.writeUInt32BE(crc32c(batch.subarray(AT.attributes)), AT.checksum);
  return batch;
}

test('kafkajs reads what we write', async () => {
  const property = fc.asyncProperty(records, fc.boolean(), async (sent, uncompressed) => {
    const [{ bytes }] = encode(sent, uncompressed);
    const batch = await decodeWithKafkajs(new Decoder(bytes));
    expect(batch).toMatchObject({
      producerId: String(PRODUCER.producerId),
      producerEpoch: 3,
      inTransaction: true,
      lastOffsetDelta: sent.length - 1,
      maxTimestamp: String(Math.max(...sent.map(({ timestampMs }) => timestampMs))),
    });
    expect(batch.records.map((it) => plain({ ...it, timestampMs: Number(it.timestamp) }))).toEqual(sent.map(plain));
    const headersOf = ({ headers }) => Object.entries(headers).map(([name, value]) => [name, hex(value)]);
    expect(batch.records.map(headersOf)).toEqual(sent.map(headersOf));
    expect(decode(bytes).map(plain)).toEqual(sent.map(plain));
    expect(splitBatches(bytes, 'events[0]')[0].decode().headers()).toEqual(sent.map(({ headers }) => headers));
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('we read what kafkajs writes, with gaps in its offsets', async () => {
  const compressions = fc.constantFrom(CompressionTypes.None, CompressionTypes.GZIP);
  const offsets = fc.integer({ min: 0, max: 2 ** 52 });
  const property = fc.asyncProperty(records, compressions, offsets, async (sent, compression, firstOffset) => {
    const firstTimestamp = sent[0].timestampMs;
    const { buffer } = await RecordBatch({
      compression,
      firstOffset,
      firstTimestamp,
      lastOffsetDelta: 3 * sent.length,
      records: sent.map((it, n) =>
        Record({ ...it, offsetDelta: 3 * n, timestampDelta: it.timestampMs - firstTimestamp }),
      ),
    });
    expect(decode(buffer).map(plain)).toEqual(sent.map(plain));
    expect(decode(buffer).map(({ offset }) => offset)).toEqual(sent.map((_, n) => firstOffset + 3 * n));
    expect(splitBatches(buffer, '')[0].nextOffset).toBe(firstOffset + 3 * sent.length + 1);
  });
  await fc.assert(property, { seed: 2, numRuns: 60 });
});

test('a batch that compaction has emptied still moves the offset', async () => {
  const [batch] = splitBatches((await RecordBatch({ firstOffset: 10, lastOffsetDelta: 4 })).buffer, '');
  expect([batch.decode().count, batch.nextOffset]).toEqual([0, 15]);
});

test('batches stay under the limit, but for a record that is larger alone', () => {
  const batches = encode([400_000, 400_000, 400_000, 950_000, 1].map((size) => ({ value: Buffer.alloc(size) })));
  expect(batches.map(({ count, bytes }) => [count, bytes.length <= MAX_BATCH_BYTES])).toEqual([
    [2, true],
    [1, true],
    [1, false],
    [1, true],
  ]);
});

test('sequence numbers wrap at 2^31 and keep the remainder', () => {
  const encoder = new BatchEncoder(PRODUCER, 2 ** 31 - 5);
  const write = { records: [{ value: 'a' }, { value: 'b' }, { value: 'c' }] };
  const sequences = [1, 2, 3].map(() => encoder.encode(write, 0)[0].bytes.readInt32BE(AT.baseSequence));
  expect(sequences).toEqual([2 ** 31 - 5, 2 ** 31 - 2, 1]);
});

describe('a batch', () => {
  const sample = Array.from({ length: 5 }, (_, n) => ({ key: Buffer.from([n]), value: 'value '.repeat(n) }));
  const [{ bytes: whole }] = encode(sample);

  test('that the fetch cut short is left for the next one', () => {
    for (let length = 0; length < whole.length; length++) {
      expect(splitBatches(Buffer.concat([whole, whole.subarray(0, length)]), '')).toHaveLength(1);
    }
  });

  test('with any changed byte under its checksum is refused by name', () => {
    for (let at = AT.checksum; at < whole.length; at++) {
      const damaged = Buffer.from(whole);
      damaged[at] ^= 1;
      expect(() => decode(damaged)).toThrow('offset 0 of events[0]. Its checksum is wrong.');
    }
  });

  test('in an old format is refused', () => {
    expect(() => decode(Buffer.from(whole).fill(1, AT.format, AT.format + 1))).toThrow(/before Kafka 0\.11/);
  });

  test.each([true, false])('of nonsense under a good checksum stays in bounds or is refused (plain: %s)', (isPlain) => {
    const [{ bytes: original }] = encode(sample, isPlain);
    const damage = fc.array(fc.tuple(fc.nat(original.length - 1), fc.nat(255)), { minLength: 1, maxLength: 5 });
    const property = fc.property(damage, (changes) => {
      const damaged = Buffer.from(original);
      for (const [at, byte] of changes) damaged[at] = byte;
      try {
        return splitBatches(resign(damaged), '').every((stored) => {
          const { bytes, keyEnds, valueEnds } = stored.decode();
          return [...keyEnds, ...valueEnds].every((end) => end >= -1 && end <= bytes.length);
        });
      } catch (error) {
        return error instanceof OperatorError;
      }
    });
    fc.assert(property, { seed: 3, numRuns: 3_000 });
  });
});
