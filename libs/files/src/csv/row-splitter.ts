// Splits CSV as RFC 4180 has it, but for three liberties: any line end will do, spaces around a cell are dropped, and a
// quote that does not start its cell is text, as in `27" screen`. The tests hold it to csv-parse, which is too slow.
import { MalformedFileError } from '../file-errors';
import { CR, LF } from '../lines';
import { CellMark, type RowBlock } from './row-block';

const [QUOTE, BACKSLASH, SPACE] = Buffer.from('"\\ ');
/** Beside the marks of a cell, in the tables below: a byte at which the cell may end. */
const STOP = 8;
/** In place of a position: the bytes end before the cell does. */
const UNFINISHED = -1;
/** In place of a position: the quote that starts the cell is part of its text. */
const NOT_QUOTED = -2;

export interface Dialect {
  readonly delimiter: string;
  /** Lines before this one are skipped. */
  readonly firstLine: number;
  /** Whoever wrote the file may quote nothing, so a cell that is wrongly quoted is taken as it stands. */
  readonly mayBeUnquoted?: boolean;
}

function byteTable(stops: readonly number[]): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => {
    if (stops.includes(byte)) return STOP;
    if (byte < SPACE || byte === QUOTE || byte === BACKSLASH) return CellMark.NeedsEscapes;
    return byte < 0x80 ? CellMark.None : CellMark.BeyondAscii;
  });
}

const IN_QUOTES = byteTable([QUOTE, CR, LF]);

export class RowSplitter {
  /** The line on which the next row starts. */
  line = 1;
  private readonly delimiter: Buffer;
  private readonly outsideQuotes: Uint8Array;
  /** Within the cells of the row in hand. */
  private lineBreaks = 0;

  constructor(private readonly dialect: Dialect) {
    this.delimiter = Buffer.from(dialect.delimiter);
    this.outsideQuotes = byteTable([this.delimiter[0], CR, LF]);
  }

  /** Fills `rows` from its bytes, which are whole lines. Returns where a row starts that they do not finish. */
  split(rows: RowBlock, { isLast, maxRows = Infinity }: { isLast: boolean; maxRows?: number }): number {
    const { bytes } = rows;
    let start = 0;
    for (; this.line < this.dialect.firstLine; this.line++) {
      while (start < bytes.length && bytes[start] !== CR && bytes[start] !== LF) start++;
      start = afterLineEnd(bytes, start);
    }
    while (start < bytes.length && rows.lines.length < maxRows) {
      this.lineBreaks = 0;
      const at = this.takeRow(rows, start, isLast);
      if (at === UNFINISHED) break;
      rows.lines.push(this.line);
      rows.firstCells.push(rows.cellCount);
      this.line += 1 + this.lineBreaks;
      start = afterLineEnd(bytes, at);
    }
    return start;
  }

  /** Returns the position of the line end after the row. */
  private takeRow(rows: RowBlock, start: number, isLast: boolean): number {
    const { bytes, words } = rows;
    const delimiter = this.delimiter[0];
    // Short of the end, so that neither a word nor the byte after a quote lies beyond it.
    const limit = this.delimiter.length === 1 && delimiter !== QUOTE ? bytes.length - 5 : 0;
    for (let from = start; ;) {
      // Nearly every cell is plain ASCII, in quotes or with no space at either end, and needs no closer look.
      if (from < limit) {
        const isQuoted = bytes[from] === QUOTE;
        const first = isQuoted ? from + 1 : from;
        const end = afterPlain(words, first, limit, isQuoted ? QUOTE : delimiter);
        const isWhole = isQuoted
          ? bytes[end] === QUOTE
          : end === first || (bytes[first] !== SPACE && bytes[end - 1] !== SPACE);
        const after = isQuoted ? end + 1 : end;
        const next = bytes[after];
        if (isWhole && (next === delimiter || next === LF || next === CR)) {
          rows.addCell(first, end, CellMark.None);
          if (next !== delimiter) return after;
          from = after + 1;
          continue;
        }
      }
      const at = this.takeCell(rows, from, isLast);
      if (at === UNFINISHED || !this.isDelimiterAt(bytes, at)) return at;
      from = at + this.delimiter.length;
    }
  }

  /** Returns the position of the delimiter or line end after the cell. */
  private takeCell(rows: RowBlock, from: number, isLast: boolean): number {
    const start = this.afterSpaces(rows.bytes, from);
    const isQuoted = start < rows.bytes.length && rows.bytes[start] === QUOTE;
    const end = isQuoted ? this.takeQuoted(rows, start + 1, isLast) : NOT_QUOTED;
    return end === NOT_QUOTED ? this.takeBare(rows, start) : end;
  }

  private takeBare(rows: RowBlock, start: number): number {
    const { bytes } = rows;
    const { length } = bytes;
    const table = this.outsideQuotes;
    let marks = 0;
    let at = start;
    for (; (at = afterOrdinary(rows, at, table)) < length; at++) {
      const kind = table[bytes[at]];
      if (kind === STOP && this.isCellEndAt(bytes, at)) break;
      marks |= kind === STOP ? CellMark.BeyondAscii : kind;
    }
    const mayEndInSpace = at > start && !isVisibleAscii(bytes[at - 1]);
    const end = mayEndInSpace ? start + Buffer.byteLength(bytes.toString('utf8', start, at).trimEnd()) : at;
    rows.addCell(start, Math.min(end, at), marks);
    return at;
  }

  private takeQuoted(rows: RowBlock, start: number, isLast: boolean): number {
    const { bytes } = rows;
    const { length } = bytes;
    let marks = 0;
    let lineBreaks = 0;
    for (let at = start; (at = afterOrdinary(rows, at, IN_QUOTES)) < length; at++) {
      const kind = IN_QUOTES[bytes[at]];
      if (kind !== STOP) {
        marks |= kind;
      } else if (bytes[at] !== QUOTE) {
        marks |= CellMark.NeedsEscapes;
        if (bytes[at] === LF || bytes[at + 1] !== LF) lineBreaks++;
      } else if (at + 1 < length && bytes[at + 1] === QUOTE) {
        marks |= CellMark.NeedsEscapes | CellMark.DoubledQuotes;
        at++;
      } else {
        const next = this.afterSpaces(bytes, at + 1);
        if (!this.isCellEndAt(bytes, next)) {
          return this.misquoted('This row has a stray quote. Put the cell in quotes, and double those inside it.');
        }
        rows.addCell(start, at, marks);
        this.lineBreaks += lineBreaks;
        return next;
      }
    }
    return isLast ? this.misquoted('A quote in this row is never closed.') : UNFINISHED;
  }

  private misquoted(fault: string): typeof NOT_QUOTED {
    if (this.dialect.mayBeUnquoted) return NOT_QUOTED;
    throw new MalformedFileError(this.line, fault);
  }

  private afterSpaces(bytes: Buffer, start: number): number {
    let at = start;
    while (at < bytes.length && !isVisibleAscii(bytes[at]) && !this.isCellEndAt(bytes, at)) {
      const size = bytes[at] < 0x80 ? 1 : bytes[at] < 0xe0 ? 2 : 3;
      if (bytes[at] !== SPACE && bytes.toString('utf8', at, at + size).trim() !== '') break;
      at += size;
    }
    return at;
  }

  private isCellEndAt(bytes: Buffer, at: number): boolean {
    return at >= bytes.length || bytes[at] === LF || bytes[at] === CR || this.isDelimiterAt(bytes, at);
  }

  private isDelimiterAt(bytes: Buffer, at: number): boolean {
    const { delimiter } = this;
    if (at >= bytes.length || bytes[at] !== delimiter[0]) return false;
    return delimiter.length === 1 || delimiter.equals(bytes.subarray(at, at + delimiter.length));
  }
}

/** The first position from `start` whose byte is not zero in the table, or else the end. */
function afterOrdinary({ bytes, words }: RowBlock, start: number, table: Uint8Array): number {
  const { length } = bytes;
  let at = start;
  for (; at + 4 <= length; at += 4) {
    const word = words.getInt32(at, true);
    if ((table[word & 0xff] | table[(word >> 8) & 0xff] | table[(word >> 16) & 0xff] | table[word >>> 24]) !== 0) break;
  }
  while (at < length && table[bytes[at]] === 0) at++;
  return at;
}

/**
 * Stops at `stop`, at a byte that would mark its cell, or within a word of `limit`. Each term sets the top bit of such a
 * byte, in four at once. A borrow may also mark bytes after the first of them, but never one before it.
 */
function afterPlain(words: DataView, start: number, limit: number, stop: number): number {
  const stops = Math.imul(stop, 0x01010101);
  let at = start;
  for (; at < limit; at += 4) {
    const word = words.getInt32(at, true);
    const quotes = (word ^ 0x22222222) - 0x01010101;
    const backslashes = (word ^ 0x5c5c5c5c) - 0x01010101;
    const controls = word - 0x20202020;
    const found = (((word ^ stops) - 0x01010101) | quotes | backslashes | controls | word) & 0x80808080;
    if (found !== 0) return at + ((31 - Math.clz32(found & -found)) >> 3);
  }
  return at;
}

function isVisibleAscii(byte: number): boolean {
  return byte > SPACE && byte < 0x80;
}

function afterLineEnd(bytes: Buffer, at: number): number {
  return at + 1 < bytes.length && bytes[at] === CR && bytes[at + 1] === LF ? at + 2 : Math.min(at + 1, bytes.length);
}
