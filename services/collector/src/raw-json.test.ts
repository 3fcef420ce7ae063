import fc from 'fast-check';
import { elementsOf, keyOfText, membersOf, objectsOf, rawOfMembers } from './raw-json';

const SEEDED = { seed: 1, numRuns: 300 };
const rawOf = (value, indent) => keyOfText(JSON.stringify(value, null, indent));
const parse = (raw) => JSON.parse(Buffer.from(raw, 'latin1').toString());
const values = fc.jsonValue({ stringUnit: 'grapheme', maxDepth: 3 });
const objects = fc.dictionary(fc.oneof(fc.string(), fc.string({ unit: 'grapheme' })), values, { maxKeys: 4 });
const indents = fc.constantFrom(0, 2, '\t');

test('takes apart and puts together whatever JSON.parse reads', () => {
  fc.assert(
    fc.property(fc.array(values), fc.array(objects), indents, (array, events, indent) => {
      expect(elementsOf(rawOf(array, indent), Infinity).map(parse)).toEqual(parse(rawOf(array)));
      const raws = events.map((event) => rawOf(event, indent));
      expect(objectsOf(raws.join('\r\n'), Infinity)).toEqual(raws);
      expect(raws.map((raw) => parse(rawOfMembers(membersOf(raw))))).toEqual(raws.map(parse));
    }),
    SEEDED,
  );
});

test('never takes what was cut short for whole', () => {
  fc.assert(
    fc.property(objects, fc.nat(), (event, at) => {
      const cut = (raw) => raw.slice(0, 1 + (at % (raw.length - 1)));
      expect(membersOf(cut(rawOf(event)))).toBeUndefined();
      expect(objectsOf(cut(rawOf(event)), Infinity)).toBeUndefined();
      expect(elementsOf(cut(rawOf([event, event])), Infinity)).toBeUndefined();
    }),
    SEEDED,
  );
});

test.each(['{"a":1,}', '{,}', '{"a" 1}', '{"a":}', '{a:1}', '{"\\x":1}', '{"a":1}x', '{"a":1]', '[]'])(
  '%s has no members',
  (raw) => expect(membersOf(raw)).toBeUndefined(),
);
