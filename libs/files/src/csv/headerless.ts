import { MISSING } from '@windrow/events';
import type { Row } from './row-block';

/** A clock's time, or an epoch number. No column has one for its title. */
const INSTANT = /\d:\d\d|^\d{10}/;

/** Whether a row that stands where the header should is one more row of values, like those below it. */
export function isRowOfValues({ cells }: Row, rowsBelow: readonly Row[]): boolean {
  const peers = rowsBelow.filter((row) => row.cells.length === cells.length && row.cells.join() !== cells.join());
  if (peers.length === 0) return cells.some((cell) => INSTANT.test(cell));
  const columns = cells
    .map((cell, index) => ({ cell, below: peers.map((row) => row.cells[index]).filter((it) => !MISSING.test(it)) }))
    .filter(({ cell, below }) => !MISSING.test(cell) && below.length > 0);
  const alike = columns.filter(({ cell, below }) =>
    hasDigit(cell) ? below.some((it) => shapeOf(it) === shapeOf(cell)) : below.filter((it) => it === cell).length > 1,
  );
  const hasWordOverNumbers = columns.some(({ cell, below }) => !hasDigit(cell) && below.every(hasDigit));
  return alike.some(({ cell }) => INSTANT.test(cell) || !hasWordOverNumbers);
}

function hasDigit(cell: string): boolean {
  return /\d/.test(cell);
}

function shapeOf(cell: string): string {
  return cell.replace(/\d+([.,]\d+)?/g, '0');
}
