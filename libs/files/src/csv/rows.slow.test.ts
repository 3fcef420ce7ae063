// Needs no server.
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { MalformedFileError } from '../file-errors';
import { CellMark, RowBlock } from './row-block';
import { RowSplitter } from './row-splitter';
import { readRows } from './rows';

async function rowsOf(blocks, delimiter) {
  const rows = [];
  for await (const block of readRows(blocks, { delimiter, firstLine: 1 })) {
    block.lines.forEach((line, row) => rows.push({ line, cells: block.textsOf(row) }));
  }
  return rows;
}

function rowsByCsvParse(text, delimiter) {
  const options = { record_delimiter: ['\r\n', '\n', '\r'], trim: true, relax_quotes: true, relax_column_count: true };
  let nextLine = 1;
  return parse(text, { ...options, delimiter }).map((cells) => {
    const line = nextLine;
    nextLine += cells.join().split(/\r\n?|\n/).length;
    return { line, cells };
  });
}

const withoutBlanks = (rows) => rows.filter(({ cells }) => cells.some(Boolean));

test('any text is split as csv-parse splits it, or refused as it refuses it', async () => {
  const piece = fc.constantFrom(...'"""",,;\t \n\r\\aé§😀\u00a0\u3000', '\r\n', '""', 'a longer run');
  const text = fc.array(piece, { maxLength: 14, size: 'max' }).map((pieces) => pieces.join(''));
  const property = fc.asyncProperty(text, fc.constantFrom(...',;\t§'), async (csv, delimiter) => {
    // csv-parse refuses a wide space after a closing quote, and opens an empty cell's quotes a second time.
    fc.pre(!/"\s*[\u00a0\u3000]|""[ \t]+"/.test(csv));
    const ours = rowsOf([Buffer.from(csv)], delimiter);
    let theirs;
    try {
      theirs = rowsByCsvParse(csv, delimiter);
    } catch {
      return void (await expect(ours).rejects.toBeInstanceOf(MalformedFileError));
    }
    expect(withoutBlanks(await ours)).toEqual(withoutBlanks(theirs));
  });
  await fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('the short cut for usual cells splits and marks them as the long way does', () => {
  const piece = fc.constantFrom(...'"",,, \t\n\r\\a!#+-[]\x7fé', 'a longer run');
  const text = fc.array(piece, { maxLength: 30, size: 'max' }).map((pieces) => pieces.join(''));
  const cellsOf = (csv, delimiter) => {
    const block = new RowBlock(Buffer.from(csv.replaceAll(',', delimiter)));
    new RowSplitter({ delimiter, firstLine: 1, mayBeUnquoted: true }).split(block, { isLast: true });
    const cells = (row) => block.textsOf(row).map((cell) => cell.replaceAll(delimiter, ','));
    const escapes = [...block.marks.subarray(0, block.cellCount)].map((marks) => marks & CellMark.NeedsEscapes);
    return { rows: block.lines.map((line, row) => ({ line, cells: cells(row) })), escapes };
  };
  // A delimiter of two bytes takes no short cut.
  const property = fc.property(text, (csv) => void expect(cellsOf(csv, ',')).toEqual(cellsOf(csv, '§')));
  fc.assert(property, { seed: 1, numRuns: 1500 });
});

test('rows are the same wherever the blocks end, also inside quotes', async () => {
  const text = Array.from({ length: 150 }, (_, n) => `${n},"${'a ""b""\r\n'.repeat(1000 + n)}",é`).join('\r\n');
  const bytes = Buffer.from(text);
  const blocks = Array.from({ length: 40 }, (_, n) => bytes.subarray(n * 70_001, (n + 1) * 70_001));
  expect(await rowsOf(blocks, ',')).toEqual(rowsByCsvParse(text, ','));
});

test('a quote that is left open is not followed without end', async () => {
  const blocks = [Buffer.from('a\n"'), ...Array(18).fill(Buffer.from('x\n'.repeat(1 << 19)))];
  await expect(rowsOf(blocks, ',')).rejects.toMatchObject({ line: 2, message: expect.stringContaining('16 MiB') });
});
