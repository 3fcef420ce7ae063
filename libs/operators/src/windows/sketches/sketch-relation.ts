import { RowShape } from '@windrow/aggregates';
import type { WindowedRelation } from '@windrow/plan';

/** No name in a pipeline file has a dollar sign, and SQL needs no quotes for one. */
export const SKETCHES_SUFFIX = '$sketches';

/** Gives a table the companion that keeps its sketches, if it has any. There they do not flood `select *`. */
export function withSketchRelation(table: WindowedRelation): WindowedRelation {
  const { name, keys, timeColumn, visitorKey, windowed, columnComments } = table;
  const sketched = windowed.shape.columns.flatMap(({ spec, kind: { sketch } }) => (sketch ? { spec, sketch } : []));
  if (sketched.length === 0) return table;
  const shape = new RowShape({ columns: sketched.map(({ spec }) => spec), byVisitor: visitorKey !== undefined });
  const values = sketched.map(({ spec, sketch }) => ({ name: spec.name, type: sketch.format.type }));
  const sketches: WindowedRelation = {
    name: name + SKETCHES_SUFFIX,
    keys,
    values,
    shown: [...table.shown.filter((column) => keys.some((key) => key.name === column.name)), ...values],
    empty: {},
    timeColumn,
    ...(visitorKey === undefined ? { increments: shape } : { visitorKey }),
    windowed: { ...windowed, shape },
    isMain: false,
    comment: `The sketches behind the estimates in ${name}, under the same keys. Unlike the estimates, they roll up.`,
    columnComments: Object.fromEntries([
      ...keys.map((key) => [key.name, columnComments[key.name]] as const),
      ...sketched.map(({ spec, sketch }) => {
        const comment = `The sketch of ${name}.${spec.name}. Over several rows: ${sketch.rollUpExample(spec.name)}.`;
        return [spec.name, comment] as const;
      }),
    ]),
  };
  return { ...table, sketches };
}
