import type { AggregateKind } from '../aggregate';
import type { SketchFormat } from './sketch';

/** The one cell of a column that keeps a sketch. It is null until it has a value. */
export function sketchCells(format: SketchFormat, suffix: string): AggregateKind['cells'] {
  return ({ type }) => ({
    parts: [{ suffix, type: format.type, empty: null }],
    add: (cells, at, value) => cells.addToSketch(at, format, value, type),
    merge: (cells, at, otherAt) => cells.mergeSketches(at, format, otherAt),
  });
}
