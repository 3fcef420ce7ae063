import { runs } from '@windrow/testing';
import fc from 'fast-check';
import { FieldScanner } from './field-scanner';

const PATHS = [['a'], ['ab'], ['session_id'], ['é'], [''], ['a"b'], ['a', 'ab'], ['a', 'a', 'é'], ['ab', 'session_id']];

// JSON as text, since JSON.stringify never writes repeated keys, needless escapes or odd spacing.
const space = fc.constantFrom('', '', '', ' ', '\n\t', '\r');
const escapeAll = (text) => text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
const spelt = (texts) =>
  fc.tuple(texts, fc.nat(4)).map(([text, way]) => (way === 0 ? `"${escapeAll(text)}"` : JSON.stringify(text)));
const key = spelt(fc.constantFrom(...PATHS.flat(), 'session_ix', 'session_id2', 'other'));
const { object } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    spelt(fc.oneof(fc.string(), fc.string({ unit: 'binary' }))),
    fc.stringMatching(/^-?(0|[1-9]\d{0,20})(\.\d{1,4})?([eE][+-]?\d{1,2})?$/),
    fc.constantFrom('true', 'false', 'null'),
    fc.array(tie('value'), { maxLength: 3 }).map((values) => `[${values.join(', ')}]`),
    tie('object'),
  ),
  object: fc
    .array(fc.tuple(space, key, space, fc.constant(':'), space, tie('value'), space), { maxLength: 5 })
    .map((members) => `{${members.map((parts) => parts.join('')).join(',')}}`),
}));

const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

function parsed(bytes) {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

describe('FieldScanner', () => {
  // One scanner for all cases, so that what it guessed from earlier events is tested too.
  const scanner = new FieldScanner();
  const slots = PATHS.map((path) => scanner.watch(path));

  function expectAgreement(event, after) {
    const bytes = Buffer.concat([Buffer.from('{"'), event, Buffer.from(after)]);
    const expected = parsed(event);
    expect(scanner.scan(bytes, 2, 2 + event.length) === undefined).toBe(isObject(expected));
    if (!isObject(expected)) return;
    const found = slots.map((slot) => (slot.isEmpty ? null : JSON.parse(bytes.toString('utf8', slot.start, slot.end))));
    const wanted = PATHS.map((path) => path.reduce((value, step) => (isObject(value) ? value[step] : null), expected));
    expect(found).toEqual(wanted.map((value) => (value === '' ? null : (value ?? null))));
  }

  const following = fc.constantFrom('', '}', '"}', '1}', ':1}');

  test('finds the values that JSON.parse finds', () => {
    fc.assert(
      fc.property(object, following, (text, after) => expectAgreement(Buffer.from(text), after)),
      runs(3000),
    );
  });

  test('agrees with JSON.parse on bytes that were changed, added, dropped or cut off', () => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('"\\{}[],:0-.eEu ')));
    const edit = fc.tuple(fc.nat(), fc.constantFrom(0, 1, 1, 1000), fc.array(byte, { maxLength: 1 }));
    fc.assert(
      fc.property(object, fc.array(edit, { minLength: 1, maxLength: 2 }), following, (text, edits, after) => {
        const bytes = [...Buffer.from(text)];
        for (const [at, dropped, added] of edits) bytes.splice(at % (bytes.length + 1), dropped, ...added);
        expectAgreement(Buffer.from(bytes), after);
      }),
      runs(8000),
    );
  });

  test('judges every byte at every place in a word of a string', () => {
    for (let byte = 0; byte < 256; byte++) {
      for (let at = 6; at < 14; at++) {
        const event = Buffer.from('{"a":"nnnnnnnn"}');
        event[at] = byte;
        expectAgreement(event, '');
        if (parsed(event)) expect(slots[0].isPlainString).toBe(byte < 0x80 && byte !== 0x5c);
      }
    }
  });

  test('takes 64 levels of nesting and refuses 65', () => {
    const scan = (levels) => {
      const bytes = Buffer.from(`{"a":${'['.repeat(levels - 1)}${']'.repeat(levels - 1)}}`);
      return scanner.scan(bytes, 0, bytes.length)?.reason;
    };
    expect([64, 65, 100_000].map(scan)).toEqual([undefined, ...Array(2).fill('is nested more than 64 deep')]);
  });
});
