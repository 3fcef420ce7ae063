import fc from 'fast-check';
import { AGGREGATES, BUILT_IN_KINDS, Cells, RowShape } from '../src';

const number = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.maxSafeInteger(), fc.bigInt(2n ** 53n, 2n ** 62n));
const texts = ['a', 'B', 'ab', 'é', '😀', 'NULL', '{"x",y}', '\\', "'); drop table pages; --", ' '];
const VALUES = {
  integer: number,
  decimal: number,
  boolean: fc.nat(1),
  text: fc.constantFrom(...texts.map((text) => Buffer.from(text).toString('latin1'))),
  map: fc.constantFrom('{"a":"1"}', '{"a":"2"}', '{"b":"1"}'),
};

/** Every kind of column with every type that it takes, and lists of its events as pairs of a value and a time. */
export const COLUMNS = BUILT_IN_KINDS.map((kind) => [kind, AGGREGATES[kind]]).flatMap(([kind, { takes }]) =>
  (takes.length === 0 ? [undefined] : takes).map((type) => ({
    kind,
    type,
    events: fc.array(fc.tuple(type ? VALUES[type] : fc.constant(1), fc.nat(3)), { maxLength: 5 }),
  })),
);

export const cells = new Cells();

/** The further keys that a kind needs. */
export const optionsOf = (kind) => (AGGREGATES[kind].at ? { at: 0.9 } : {});

export const shapeOf = (kind, type, byVisitor = true) =>
  new RowShape({ columns: [{ name: 'x', kind, field: type && { type }, ...optionsOf(kind) }], byVisitor });

export function rowOf(shape, events) {
  const rowAt = cells.append(shape.cells.length);
  shape.clear(cells, rowAt);
  for (const [value, timeMs] of events) shape.columns[0].aggregate.add(cells, rowAt, value, timeMs);
  return rowAt;
}

export const jsonOf = (shape, events) => shape.writeJson(cells, rowOf(shape, events), {});
