import type { ExpectedKeys } from '../options';

/** Makes of a row's JSON, in which every cell is text, what a producer would have sent. Declared text stays text. */
export function withTypedCells(json: Buffer, { types, time }: ExpectedKeys): Buffer {
  const members = Object.entries(JSON.parse(json.toString()) as Record<string, string>).flatMap(([key, cell]) => {
    if (cell === '') return [];
    return [[key, types.get(key) === 'text' && !time.includes(key) ? cell : valueOf(cell)]];
  });
  return Buffer.from(JSON.stringify(Object.fromEntries(members)));
}

/** A number that would lose a digit, such as `007` or a long id, stays text. */
function valueOf(cell: string): string | number | boolean {
  if (cell === 'true' || cell === 'false') return cell === 'true';
  const isNumber = /^-?(0|[1-9]\d*)(\.\d+)?$/.test(cell) && cell.replace(/\D/g, '').length <= 15;
  return isNumber ? Number(cell) : cell;
}
