export { type Aggregate, type AggregateKind, helperName, type SqlCell } from './aggregate';
export { Cells } from './cells';
export { AGGREGATES, type ColumnKind, type ColumnSpec, type JsonRow, RowShape, type ShapedColumn } from './row-shape';
