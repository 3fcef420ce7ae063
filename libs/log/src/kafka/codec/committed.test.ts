import { crc32c } from '@node-rs/crc32';
import fc from 'fast-check';
import { StoredBatch } from './batch-decoder';
import { BatchEncoder } from './batch-encoder';
import { committedBatches } from './committed';
import { AT, ATTRIBUTE } from './layout';

const MARKER_KEYS = { abort: Buffer.from([0, 0, 0, 0]), commit: Buffer.from([0, 0, 0, 1]) };

/** One batch of one record. Producer `p` writes outside transactions. Data has the same key as an abort marker. */
type Step = `${'a' | 'b' | 'c' | 'p'} ${'writes' | 'abort' | 'commit'}`;

const idOf = (step: string) => BigInt(step.charCodeAt(0));

function stored(step: Step, offset: number) {
  const [name, action] = step.split(' ');
  const producer = { transactionalId: name === 'p' ? null : name, producerId: idOf(name), producerEpoch: 0 };
  const records = [{ key: MARKER_KEYS[action] ?? MARKER_KEYS.abort, value: '' }];
  const [{ bytes }] = new BatchEncoder(producer).encode({ records, uncompressed: true }, 0);
  bytes.writeBigInt64BE(BigInt(offset), AT.baseOffset);
  if (action !== 'writes') bytes[AT.attributes + 1] |= ATTRIBUTE.control;
  bytes.writeUInt32BE(crc32c(bytes.subarray(AT.attributes)), AT.checksum);
  return new StoredBatch(bytes, '');
}

/** The offsets that a fetch from `from` up to `to` yields, given the list that a broker would send with it. */
function fetch(history: Step[], from = 0, to = history.length) {
  const firstOffsets = new Map();
  const aborted = [];
  history.forEach((step, offset) => {
    const producerId = idOf(step);
    const firstOffset = firstOffsets.get(producerId) ?? offset;
    if (step.endsWith('writes')) firstOffsets.set(producerId, firstOffset);
    else firstOffsets.delete(producerId);
    if (step.endsWith('abort') && offset >= from && firstOffset < to) aborted.push({ producerId, firstOffset });
  });
  return committedBatches(history.map(stored).slice(from, to), aborted).map(({ baseOffset }) => baseOffset);
}

test('transactions that abort in reverse order are both dropped', () => {
  expect(fetch(['a writes', 'b writes', 'b abort', 'a abort', 'p writes'])).toEqual([4]);
});

test('a fetch may start inside two aborted transactions', () => {
  expect(fetch(['a writes', 'b writes', 'b writes', 'a writes', 'a abort', 'b abort'], 2)).toEqual([]);
});

test("a fetch that starts at an abort marker keeps that producer's next transaction", () => {
  expect(fetch(['a writes', 'b writes', 'b abort', 'b writes', 'b commit', 'a abort'], 2)).toEqual([3]);
});

test('a record whose key is four zero bytes is no abort marker', () => {
  expect(fetch(['a writes', 'a writes', 'a abort', 'a writes', 'a commit'])).toEqual([3]);
});

test('any part of any history yields the records whose transactions commit', () => {
  const steps = ['a', 'b', 'c'].flatMap((name) => ['writes', 'writes', 'abort', 'commit'].map((it) => `${name} ${it}`));
  const histories = fc.array(fc.constantFrom('p writes', ...steps), { maxLength: 30, size: 'max' });
  const property = fc.property(histories, fc.nat(20), fc.nat(30), (start, from, length) => {
    const history = [...start, 'a abort', 'b commit', 'c abort'] as Step[];
    const outcomeAfter = (offset) =>
      history.slice(offset).find((step) => step[0] === history[offset][0] && !step.endsWith('writes'));
    const expected = [...history.keys()]
      .slice(from, from + length)
      .filter((offset) => history[offset].endsWith('writes') && !outcomeAfter(offset)?.endsWith('abort'));
    expect(fetch(history, from, from + length)).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
