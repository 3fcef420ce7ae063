// Needs no server.
import { EventBatch, toJson } from '@windrow/events';
import { runs } from '@windrow/testing';
import fc from 'fast-check';
import { EventDecoder } from './event-decoder';

const NOW_MS = Date.UTC(2026, 0, 5, 12);
const INPUT = { visitor: 'f0', anonymous: true, time: 'timestamp', maxFutureMs: 0 };

function decoderOf(paths) {
  const fields = paths.map((from, index) => ({ name: `f${index}`, type: 'text', from }));
  const batch = new EventBatch(fields);
  const decoder = new EventDecoder(INPUT, fields, batch);
  return (json) => {
    const start = batch.text.length;
    const fault = decoder.decode(0, start, batch.text.raw(Buffer.from(json)).length, -1, NOW_MS);
    return fault ?? fields.map(({ name }) => toJson('text', batch.column(name).get(0)));
  };
}

function opened(value) {
  try {
    return typeof value === 'string' && /^\s*[[{]/.test(value) ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}

/** The plain twin of the scanners. */
function follow(value, [step, ...rest]) {
  if (step === undefined || value == null) return value;
  const container = opened(value);
  if (typeof container !== 'object') return undefined;
  if (typeof step === 'object') {
    const selects = (it) => typeof it?.[step.key] !== 'object' && String(it?.[step.key]) === step.value;
    return Array.isArray(container) ? follow(container.find(selects), rest) : undefined;
  }
  return follow(container[step], rest);
}

const key = fc.constantFrom('a', 'b', 'é');
const scalar = fc.constantFrom('x', 'y', 'q"\\\n', '{broken', '', 1, 2.5, true, null);
const { value: values, object: objects } = fc.letrec((tie) => ({
  object: fc.dictionary(key, tie('value'), { minKeys: 1, noNullPrototype: true }),
  container: fc.oneof(tie('object'), fc.array(tie('value'), { maxLength: 3 })),
  value: fc.oneof(
    { maxDepth: 3 },
    scalar,
    tie('container'),
    tie('container').map((it) => JSON.stringify(it, null, 1)),
  ),
}));
const step = fc.oneof(key, key, fc.constantFrom(0, 1), fc.record({ key, value: fc.constantFrom('x', '1', 'true') }));
const steps = fc.tuple(key, fc.array(step, { maxLength: 3 })).map(([first, rest]) => [first, ...rest]);

function spell([first, ...rest], isDotted) {
  const spellOne = (it) =>
    typeof it === 'object' ? `[${it.key}=${it.value}]` : typeof it === 'number' && !isDotted ? `[${it}]` : `.${it}`;
  return first + rest.map(spellOne).join('');
}

test('paths find what JSON.parse and property access find, event after event', () => {
  let found = 0;
  fc.assert(
    fc.property(
      fc.array(steps, { minLength: 1, maxLength: 3 }),
      fc.boolean(),
      fc.array(objects, { size: 'medium' }),
      (paths, isDotted, events) => {
        const decode = decoderOf(paths.map((path) => spell(path, isDotted)));
        for (const event of events) {
          const expected = paths.map((path) => follow(event, path) ?? '');
          const decoded = decode(JSON.stringify(event));
          if (expected.some((it) => typeof it === 'object')) expect(decoded).toMatch(/^The field f\d/);
          else expect(decoded).toEqual(expected.map((it) => String(it) || null));
          if (Array.isArray(decoded))
            found += decoded.filter((it, index) => it !== null && paths[index].length > 2).length;
        }
      },
    ),
    runs(300),
  );
  expect(found).toBeGreaterThan(20);
});

test('damaged JSON is refused exactly when JSON.parse refuses it, and leaves nothing behind', () => {
  const decode = decoderOf(['a[0].b', 'a[a=x].b', 'b.a.é', 'é.1']);
  const damage = fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom('', ...'"\\[]{},: '));
  fc.assert(
    fc.property(
      fc.record({ a: values, b: values, é: values }),
      fc.array(damage, { maxLength: 3 }),
      (event, damages) => {
        const json = damages.reduce(
          (text, [at, cut, put]) => text.slice(0, at % text.length) + put + text.slice((at % text.length) + cut),
          JSON.stringify(event),
        );
        const isObject = json.trimStart().startsWith('{') && typeof opened(json) === 'object';
        expect(/^The event /.test(decode(json))).toBe(!isObject);
        expect(decode('{"b":"{\\"a\\":{\\"é\\":1}}"}')).toEqual([null, null, '1', null]);
      },
    ),
    runs(3000),
  );
});
