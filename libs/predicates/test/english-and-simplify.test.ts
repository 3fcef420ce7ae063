import { toJson } from '@windrow/events';
import fc from 'fast-check';
import { ALWAYS, compilePredicate, fieldsOf, NEVER, parsePredicate, simplify, toEnglish } from '../src';
import { event, predicate } from './arbitraries';
import { batchOf, FIELDS, matchingRows } from './rows';

const SEED = 20260105;
const parse = (json) => parsePredicate(json, { fields: FIELDS });
const batch = batchOf(fc.sample(event, { seed: SEED, numRuns: 60 }));

describe('toEnglish', () => {
  test.each([
    [{}, 'always'],
    [{ not: {} }, 'never'],
    [{ title: ['b', 'a'], revenue: { gte: 2.5 } }, 'revenue is at least 2.5 and title is one of "a", "b"'],
    [{ not: { title: { contains: '" or x' } } }, 'title does not contain "\\" or x"'],
    [{ 'query.a b': { exists: false } }, 'query."a b" has no value'],
    [{ not: { member: true, items: 1 } }, 'not (items is 1 and member is true)'],
    [
      { items: { lt: 3 }, or: [{ 'query.q': { words: 'red hat' } }, { member: false }] },
      '(member is false or query.q has the words "hat red") and items is below 3',
    ],
  ])('%j reads: %s', (json, english) => {
    expect(toEnglish(parse(json))).toBe(english);
  });

  test('predicates that read the same match the same rows', () => {
    const meanings = new Map();
    for (const json of fc.sample(predicate, { seed: SEED, numRuns: 1500 })) {
      const [english, rows] = [toEnglish(parse(json)), matchingRows(json, batch).join()];
      expect([english, rows]).toEqual([english, meanings.get(english) ?? rows]);
      meanings.set(english, rows);
    }
  });
});

describe('simplify', () => {
  test('keeps only what the known fields leave open', () => {
    const asked = parse({ or: [{ title: 'a', items: { gt: 1 } }, { title: 'b' }] });
    expect(toEnglish(simplify(asked, { title: 'a' }))).toBe('items is above 1');
    expect(simplify(asked, { title: 'b' })).toBe(ALWAYS);
    expect(simplify(asked, { title: null })).toBe(NEVER);
  });

  test("gives the stream's answer on a row with the known values, and does not read them", () => {
    const row = fc.nat(batch.count - 1);
    fc.assert(
      fc.property(predicate, row, fc.subarray([...FIELDS]), (json, at, fields) => {
        const known = Object.fromEntries(
          fields.map(({ name, type }) => [name, toJson(type, batch.column(name).get(at))]),
        );
        const left = simplify(parse(json), known);
        expect(compilePredicate(left, batch)(at)).toBe(compilePredicate(parse(json), batch)(at));
        expect(fieldsOf(left).filter((field) => field in known)).toEqual([]);
        if (fieldsOf(left).length === 0) expect([ALWAYS, NEVER]).toContain(left);
      }),
      { seed: SEED, numRuns: 1000 },
    );
  });
});
