import fc from 'fast-check';
import { FIELDS } from '../test/rows';
import { fieldsOf, parseNamedPredicates, parsePredicate, PredicateError, toSql } from './index';

const { named } = parseNamedPredicates({ paid: { 'query.utm_medium': ['cpc', 'ppc'] } }, FIELDS);
const parse = (json) => parsePredicate(json, { fields: FIELDS, named });

function faultOf(json) {
  try {
    return parse(json);
  } catch (error) {
    if (!(error instanceof PredicateError)) throw error;
    return `${error.path.join('/')}: ${error.message}`;
  }
}

describe('parsePredicate', () => {
  test('types operands by their fields and expands names', () => {
    const predicate = parse({ revenue: { gt: 1.5 }, not: { is: 'paid' } });
    const medium = { field: 'query', key: 'utm_medium', type: 'text' };
    expect(predicate).toEqual({
      kind: 'and',
      operands: [
        { kind: 'gt', subject: { field: 'revenue', type: 'decimal' }, value: '1.5' },
        { kind: 'not', operand: { kind: 'anyOf', subject: medium, values: ['cpc', 'ppc'] } },
      ],
    });
    expect(fieldsOf(predicate)).toEqual(['revenue', 'query']);
  });

  test.each([
    ['click', ': Expected a predicate such as { event: click }, but found "click".'],
    [{ or: [{ items: 1 }, { titel: 'x' }] }, 'or/1/titel: Unknown field "titel". Did you mean "title"?'],
    [{ title: { startswith: 'x' } }, 'title/startswith: Unknown test "startswith". Did you mean "startsWith"?'],
    [{ is: 'payd' }, 'is: Unknown predicate "payd". Did you mean "paid"?'],
    [{ is: 'toString' }, 'is: Unknown predicate "toString". Choose from: paid.'],
    [{ items: [1, 'two'] }, 'items/1: The field items is integer, and "two" is not a number.'],
    [{ items: { contains: 1 } }, 'items/contains: "contains" tests text, but items is integer.'],
    [{ title: null }, 'title: Nothing equals a null or empty value. To find one, use { exists: false }.'],
    [{ title: 'a\0' }, 'holds a NUL character'],
    [{ title: [] }, 'An empty list matches nothing'],
    [{ title: {} }, 'Give title a value or a test'],
    [{ title: { words: '?!' } }, 'holds no word'],
    [{ title: { words: 'a'.repeat(101) } }, 'up to 16 words of 100 characters'],
    [{ title: { exists: 'no' } }, 'takes true or false'],
    [{ 'title.a': 1 }, 'Only a map has keys'],
    [{ query: { a: 1 } }, 'Test one of its keys'],
    [{ and: {} }, 'takes a list'],
  ])('refuses %j', (json, fault) => {
    expect(faultOf(json)).toMatch(fault);
  });

  test('bounds depth, parts and values', () => {
    const nested = (depth) => Array.from({ length: depth }).reduce((inner) => ({ not: inner }), { items: 1 });
    expect(faultOf(nested(32))).toHaveProperty('kind', 'not');
    expect(faultOf(nested(33))).toMatch('nested up to 32 deep');
    expect(faultOf(nested(100_000))).toMatch('nested up to 32 deep');
    expect(faultOf({ or: Array(1000).fill({}) })).toMatch('up to 1000 parts');
    expect(faultOf({ items: [...Array(10_001).keys()] })).toMatch('10000 values');
  });

  test('makes of any JSON either plain JSON or a PredicateError', () => {
    const key = fc.constantFrom(...'and or not is title items query query.a gt words exists __proto__'.split(' '));
    fc.assert(
      fc.property(fc.object({ key, maxKeys: 2 }), (json) => {
        const result = faultOf(json);
        expect(JSON.parse(JSON.stringify(result))).toEqual(result);
      }),
      { seed: 20260105, numRuns: 3000 },
    );
  });
});

describe('parseNamedPredicates', () => {
  test('lets a predicate use one that comes later', () => {
    const result = parseNamedPredicates({ a: { is: 'b' }, b: { items: 1 } }, FIELDS);
    expect(result).toEqual({ named: { a: parse({ items: 1 }), b: parse({ items: 1 }) }, errors: [] });
  });

  test('reports a cycle once', () => {
    const { errors } = parseNamedPredicates({ a: { is: 'b' }, b: { not: { is: 'a' } }, c: { is: 'a' } }, FIELDS);
    expect(errors.map(({ path, message }) => [path, message])).toEqual([
      [['b', 'not', 'is'], 'The predicate a is defined by itself: a -> b -> a.'],
    ]);
  });

  test('refuses names that double in size at each step', () => {
    const definitions = { p0: { items: 1 } };
    for (let step = 1; step < 60; step++) definitions[`p${step}`] = { or: Array(2).fill({ is: `p${step - 1}` }) };
    expect(parseNamedPredicates(definitions, FIELDS).errors[0].message).toMatch('up to 1000 parts');
  });
});

test('toSql passes operands and keys only as parameters', () => {
  const values = [];
  const sql = toSql(parse({ not: { "query.'; --": { gt: "x'" } } }), {
    column: (field) => `"${field}"`,
    bind: (value) => `$${values.push(value)}`,
  });
  expect(sql).toBe('(not (("query" ->> $1::text) is not null and ("query" ->> $1::text) collate "C" > $2::text))');
  expect(values).toEqual(["'; --", "x'"]);
});
