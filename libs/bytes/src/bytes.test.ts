import fc from 'fast-check';
import { ByteReader, ByteWriter, hashBytes, KeyList, KeyTable, MalformedBytesError, readScalar, writeScalar } from '.';

const SEEDED = { seed: 1, numRuns: 300 };
const scalar = fc.oneof(
  fc.constant(null),
  fc.integer(),
  fc.maxSafeInteger(),
  fc.bigInt({ min: 2n ** 53n, max: 10n ** 40n }),
  fc.bigInt({ min: -(10n ** 40n), max: -(2n ** 53n) }),
  fc.uint8Array({ maxLength: 300 }).map((bytes) => Buffer.from(bytes).toString('latin1')),
);

test.each([0, 1, 127, 128, 16_383, 16_384, 2 ** 21])('%i bytes may be given their length afterwards', (length) => {
  const bytes = Buffer.alloc(length, 'windrow');
  const writer = new ByteWriter(1).byte(9);
  const start = writer.beginSized();
  writer.raw(bytes).endSized(start);
  expect(writer.view().equals(new ByteWriter().byte(9).sized(bytes).view())).toBe(true);
});

test('scalars read back as they were written', () => {
  fc.assert(
    fc.property(fc.array(scalar), (values) => {
      const writer = new ByteWriter(1);
      for (const value of values) writeScalar(writer, value);
      const reader = new ByteReader(writer.view());
      expect(values.map(() => readScalar(reader))).toEqual(values);
      expect(reader.done).toBe(true);
    }),
    SEEDED,
  );
});

test('varints cover every safe size, and zigzags both signs', () => {
  fc.assert(
    fc.property(fc.maxSafeNat(), fc.integer({ min: -(2 ** 52) + 1, max: 2 ** 52 - 1 }), (size, signed) => {
      const reader = new ByteReader(new ByteWriter(1).varint(size).zigzag(signed).view());
      expect([reader.varint(), reader.zigzag()]).toEqual([size, signed]);
    }),
    SEEDED,
  );
});

test('a reader refuses a record that is cut short, and a number without end', () => {
  const whole = new ByteWriter().sizedText('windrow').view();
  expect(() => new ByteReader(whole.subarray(0, 5)).sizedText()).toThrow(MalformedBytesError);
  expect(() => new ByteReader(Buffer.alloc(64, 0xff)).varint()).toThrow(MalformedBytesError);
});

test('a key table numbers keys as a Map would', () => {
  const key = fc.uint8Array({ max: 2, maxLength: 11 }).map((bytes) => Buffer.from(bytes));
  fc.assert(
    fc.property(fc.array(key, { maxLength: 250, size: 'max' }), (keys) => {
      const table = new KeyTable();
      const twin = new Map();
      const list = new KeyList();
      for (const bytes of keys.slice(5)) list.add(list.writer.raw(bytes).length);
      const slots = keys.slice(0, 5).map((bytes) => table.slotOf(new ByteWriter().byte(9).raw(bytes), 1));
      table.lookUp(list);
      slots.push(...list.slots.subarray(0, list.count));
      for (const bytes of keys) if (!twin.has(bytes.toString('hex'))) twin.set(bytes.toString('hex'), twin.size);
      expect(slots).toEqual(keys.map((bytes) => twin.get(bytes.toString('hex'))));
      expect([...twin.values()].map((slot) => table.writeKey(slot, new ByteWriter()).view().toString('hex'))).toEqual([
        ...twin.keys(),
      ]);
    }),
    { ...SEEDED, numRuns: 100 },
  );
});

test('the hash that shares out visitors keeps its values', () => {
  const hashes = ['a', 'visitor', '47dc43895814861e21a2edf93348c826'].map((text) =>
    hashBytes(new ByteWriter().text(text), 0, text.length),
  );
  expect(hashes).toMatchInlineSnapshot(`
   [
     1346473253,
     601019625,
     1402592133,
   ]
  `);
});
