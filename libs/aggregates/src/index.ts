export { type Aggregate, HELPER_SUFFIXES, helperName, type HelperSuffix } from './aggregate';
export { Cells } from './cells';
export { addExact, multiplyExact } from './exact';
export { type CellSpec, type ColumnKind, type ColumnSpec, type JsonRow, RowShape } from './row-shape';
