import { runs } from '@windrow/testing';
import fc from 'fast-check';
import { partitionOfKey } from './partition-of-key';

// Each hash is what Kafka's own Utils.murmur2 gives.
test.each([
  ['', 275646681],
  ['a', -1563381124],
  ['ab', 316155434],
  ['abc', 479470107],
  ['abcd', -1323649548],
  ['visitor-17', -1824798694],
  ['\u017c\u00f3\u0142w', 1005548696],
])('%j has the hash %d', (key, hash) => {
  expect(partitionOfKey(Buffer.from(key), 2 ** 31)).toBe(hash & 0x7fffffff);
});

test('any key has a partition', () => {
  fc.assert(
    fc.property(fc.uint8Array(), fc.integer({ min: 1, max: 9 }), (key, partitions) => {
      expect([...Array(partitions).keys()]).toContain(partitionOfKey(key, partitions));
    }),
    runs(200),
  );
});
