import { isUtf8 } from 'node:buffer';
import { ByteWriter } from '@windrow/bytes';
import fc from 'fast-check';
import { checkStorable, unescapeInto } from './json-text';

const SEEDED = { seed: 20260105, numRuns: 5000 };

test('text is storable when it is UTF-8 without a NUL', () => {
  const edge = fc.constantFrom(0, 0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xe0, 0xed, 0xf0, 0xf4, 0xf5);
  fc.assert(
    fc.property(fc.array(edge, { maxLength: 4 }), (values) => {
      const bytes = Buffer.from(values);
      const refusal = checkStorable(Buffer.from([...values, 0x80, 0x80]), 0, values.length);
      expect(refusal === undefined).toBe(isUtf8(bytes) && !values.includes(0));
    }),
    { ...SEEDED, numRuns: 20_000 },
  );
});

test('escapes give the text that JSON.parse gives, and a lone surrogate gives none that is storable', () => {
  const piece = fc.oneof(
    fc.constantFrom('a', 'é', '😀', '\\n', '\\/', '\\"', '\\\\', '\\b', '\\uD83D', '\\ude00', '\\u007f', '\\u0080'),
    fc.integer({ min: 1, max: 0xffff }).map((unit) => `\\u${unit.toString(16).padStart(4, '0')}`),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 5 }), (pieces) => {
      const source = Buffer.from(pieces.join(''));
      const expected = JSON.parse(`"${source}"`);
      const target = new ByteWriter(1);
      unescapeInto(target, source, 0, source.length);
      expect(checkStorable(target.bytes, 0, target.length) === undefined).toBe(expected.isWellFormed());
      if (expected.isWellFormed()) expect(target.view().toString()).toBe(expected);
    }),
    SEEDED,
  );
});
