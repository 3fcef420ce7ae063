import fc from 'fast-check';

// Letters with odd cases, characters that UTF-16 and UTF-8 sort differently, and all that is special to SQL or patterns.
const LETTERS = [...'aAbB1éÉßẞσςΣıİiIkK𐐀𐐨ｱ中'];
const MARKS = [...' -_%\\\'".*[^$\n\u00a0—、😀'];
const letters = fc.string({ unit: fc.constantFrom(...LETTERS), minLength: 1, maxLength: 2 });
const text = fc
  .array(fc.oneof(letters, fc.constantFrom(...MARKS)), { minLength: 1, maxLength: 4 })
  .map((parts) => parts.join(''));
const integer = fc.constantFrom(0, 1, -1, 7, '9007199254740993', '9007199254740992', '-9223372036854775808');
const decimal = fc.constantFrom(0, 0.1, '0.100000', '0.0999995', -2.5, 7, '99999999999999999999.000001', '1e20');
const KEYS = ['a', 'é', "it's", 'a.b', 'toString', '0'];

const maybe = (value) => fc.option(value, { freq: 4 });
export const event = fc.record({
  title: maybe(text),
  items: maybe(integer),
  revenue: maybe(decimal),
  member: maybe(fc.boolean()),
  query: maybe(fc.dictionary(fc.constantFrom(...KEYS), text)),
});

const keyed = (keys, value) => fc.tuple(fc.constantFrom(...keys), value).map(([key, inner]) => ({ [key]: inner }));
const exists = keyed(['exists'], fc.boolean());
const ordered = (value) =>
  fc.oneof(
    value,
    fc.array(value, { minLength: 1, maxLength: 20, size: 'max' }),
    keyed(['gt', 'gte', 'lt', 'lte'], value),
    exists,
  );
const words = fc.array(letters, { minLength: 1, maxLength: 2 }).map((parts) => ({ words: parts.join(' ') }));
const textTest = fc.oneof(ordered(text), keyed(['contains', 'startsWith'], text), words);
export const { predicate } = fc.letrec((tie) => ({
  predicate: fc.oneof(
    { maxDepth: 3 },
    keyed(['title'], textTest),
    keyed(
      KEYS.map((key) => `query.${key}`),
      textTest,
    ),
    keyed(['items'], ordered(integer)),
    keyed(['revenue'], ordered(decimal)),
    fc.oneof(keyed(['member'], fc.oneof(fc.boolean(), exists)), keyed(['query'], exists), fc.constant({})),
    keyed(['not'], tie('predicate')),
    keyed(['and', 'or'], fc.array(tie('predicate'), { minLength: 1, maxLength: 3 })),
  ),
}));
