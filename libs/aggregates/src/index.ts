export type { Aggregate } from './aggregate';
export { Cells } from './cells';
export { addExact } from './exact';
export { type CellSpec, type ColumnKind, type ColumnSpec, type JsonRow, RowShape } from './row-shape';
