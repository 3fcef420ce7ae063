export { type Aggregate, type AggregateKind, helperName, type SqlCell } from './aggregate';
export { Cells } from './cells';
export {
  AGGREGATES,
  BUILT_IN_KINDS,
  type BuiltInKind,
  type ColumnKind,
  type ColumnSpec,
  type JsonRow,
  RowShape,
  type ShapedColumn,
} from './row-shape';
export { BITMAP_BITS } from './sketches/bitmap';
export type { SketchFormat } from './sketches/sketch';
