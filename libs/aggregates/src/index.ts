export type { Aggregate, Cells } from './aggregate';
export { addExact } from './exact';
export { type CellSpec, type ColumnKind, type ColumnSpec, type JsonRow, RowShape } from './row-shape';
