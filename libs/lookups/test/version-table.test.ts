import { ByteWriter, readScalar, writeScalar } from '@windrow/bytes';
import { runs } from '@windrow/testing';
import fc from 'fast-check';
import { VersionTable, VersionWriter } from '../src/version-table';

const textOf = (key) => new ByteWriter().text('..').text(key);

function add(writer, { key, value, ...stamp }) {
  const [text, values] = [textOf(key), new ByteWriter()];
  writeScalar(values, value);
  return writer.add(text, 2, text.length, stamp, values);
}

function find(table, key, timeMs) {
  const text = textOf(key);
  table.values.position = table.find(text, 2, text.length, timeMs);
  return table.values.position < 0 ? undefined : readScalar(table.values);
}

function findPlainly(versions, key, timeMs) {
  const own = versions
    .filter((version) => version.key === key)
    .sort((a, b) => a.timeMs - b.timeMs || a.offset - b.offset || a.partition - b.partition);
  return (own.findLast((version) => version.timeMs <= timeMs) ?? own[0])?.value;
}

test('a reader agrees with a sorted list after every version, in whatever order they come', () => {
  const key = fc.oneof(fc.constantFrom('a', 'ab', 'abcd', 'abcde', 'é'), fc.string({ minLength: 1, maxLength: 9 }));
  const timeMs = fc.integer({ min: -1, max: 12 });
  const value = fc.oneof(fc.constant(null), fc.integer(), fc.string());
  const version = fc.record({ key, timeMs, offset: fc.nat(200), partition: fc.nat(2), value, askedAtMs: timeMs });
  const histories = fc.uniqueArray(version, { selector: (it) => `${it.partition} ${it.offset}`, size: 'medium' });
  fc.assert(
    fc.property(histories, key, (versions, other) => {
      const writer = new VersionWriter(1 << 18);
      const reader = new VersionTable(writer.memory);
      for (const [index, { askedAtMs, ...version }] of versions.entries()) {
        add(writer, version);
        const soFar = versions.slice(0, index + 1);
        const asked = [version.key, versions[index >> 1].key, other];
        if (asked.some((it) => find(reader, it, askedAtMs) !== findPlainly(soFar, it, askedAtMs))) return false;
      }
      return true;
    }),
    runs(60),
  );
});

test('a search of 10,000 versions of one key looks at few of them', () => {
  const writer = new VersionWriter(4 << 20);
  for (let offset = 0; offset < 10_000; offset++) {
    const timeMs = (offset * 7919) % 10_000;
    add(writer, { key: 'EUR', value: timeMs, timeMs, offset, partition: 0 });
  }
  const looks = jest.spyOn(writer, 'timeMsOf');
  expect([0, 5000, 9999].map((timeMs) => find(writer, 'EUR', timeMs))).toEqual([0, 5000, 9999]);
  expect(looks.mock.calls.length).toBeLessThan(1000);
});

test.each([500, 1000, 4096, 10_000])('a table of %i bytes refuses what does not fit, and keeps the rest', (bytes) => {
  const writer = new VersionWriter(bytes);
  let count = 0;
  while (add(writer, { key: `k${count}`, value: count, timeMs: 0, offset: count, partition: 0 })) count++;
  expect(count).toBeGreaterThan(bytes / 200);
  expect(writer.usedBytes).toBeLessThanOrEqual(bytes);
  const found = Array.from({ length: count + 1 }, (_, index) => find(writer, `k${index}`, 0));
  expect(found).toEqual([...Array(count).keys(), undefined]);
});
