// A column turns its cells into the text that a producer would have sent. A cell that it can make no sense of is passed
// on as text, for the pipeline to list as invalid. One that could mean two things stops the reading.
import {
  CURRENCY_SIGN,
  DATE_ORDERS,
  type DateOrder,
  DECIMAL_MARKS,
  type DecimalMark,
  Evidence,
  MAX_SPELLING_CHARACTERS,
  MISSING,
  parseTimeMs,
  type Readings,
  readNumber,
  readRunTogether,
  readSerial,
  readTime,
  soleReading,
  usualOrder,
} from '@windrow/events';
import { MalformedFileError, quoted } from '../file-errors';
import type { EventFileOptions } from '../options';
import type { Header } from './header';
import { type CellTest, isDigits, isPlainId, isPlainText, isPlainTime, isPointDecimal } from './plain-cells';

const DIGITS = /^\d+$/;
/** What Excel makes of twelve digits or more. */
const ROUNDED = /^\d([.,]\d{1,5})?E\+[1-9]\d$/;
/** How exports keep Excel from doing that. */
const TEXT_FORMULA = /^="([^"]*)"$/;
const COMBINING_MARK = /[\p{M}\u1160-\u11ff]/u;

/** How databases and data frames write a missing id. `NA` and `Nan` are left out, since they may be somebody's name. */
const NO_ID = /^(NULL|null|Null|\\N|None|NaN|nan|#?N\/A)$/;
/** More than a block has rows, as a rule, since each cell is read once to learn from it and once to convert it. */
const MAX_REMEMBERED_CELLS = 20_000;

export interface Column {
  readonly evidence?: Pick<Evidence<string>, 'isWanting'>;
  /** Whether `convert` can throw. */
  readonly mayRefuse?: true;
  /** For a cell of plain ASCII: true only if `observe` would learn nothing from it, and `convert` leave it as it is. */
  readonly isPlain: CellTest;
  /** Sees each cell before that cell is converted, and maybe long before. */
  observe?(cell: string): void;
  convert(cell: string, line: number): string;
}

/** One for each of the header's keys. */
export function columnsOf({ keys, delimiter }: Header, options: EventFileOptions): Column[] {
  const { expected } = options;
  if (expected === undefined) return keys.map(() => AS_WRITTEN);
  const file = { evidence: new Evidence(DECIMAL_MARKS), read: remembering(readNumber) };

  return keys.map((key) => {
    if (expected.time.includes(key)) return expected.hasTimeFormat ? AS_WRITTEN : timeColumn(key, options);
    if (expected.visitor.includes(key) || expected.id.includes(key)) return idColumn(key, options);
    const type = expected.types.get(key);
    switch (type) {
      case 'integer':
      case 'decimal':
        return numberColumn(key, options.decimal, file, (cell) => usualMark(cell, type, delimiter));
      case 'boolean':
      case undefined:
        return AS_WRITTEN;
      default:
        return { isPlain: isPlainText, convert: textOf };
    }
  });
}

const AS_WRITTEN: Column = { isPlain: () => true, convert: (cell) => cell };

/** macOS stores an accent apart from its letter, which would make two groups of one city. */
function textOf(cell: string): string {
  const text = TEXT_FORMULA.exec(cell)?.[1] ?? cell;
  return COMBINING_MARK.test(text) ? text.normalize() : text;
}

/** If ids were rounded, or all called NULL, many visitors would pass for one, and many events for duplicates. */
function idColumn(key: string, { onNote }: EventFileOptions): Column {
  let hasNulls = false;
  return {
    mayRefuse: true,
    isPlain: isPlainId,
    convert(cell, line) {
      if (!NO_ID.test(cell)) return textOf(unrounded(key, cell, line));
      if (!hasNulls) onNote?.(line, `${cell} in the column ${key} is read as no value, here and below.`);
      hasNulls = true;
      return '';
    },
  };
}

/** An odd spelling takes microseconds to read, and columns repeat their values. */
function remembering<Convention extends string>(read: (cell: string) => Readings<Convention>): typeof read {
  const remembered = new Map<string, Readings<Convention>>();
  return (cell) => {
    if (cell.length > MAX_SPELLING_CHARACTERS) return read(cell);
    if (remembered.size === MAX_REMEMBERED_CELLS) remembered.clear();
    let readings = remembered.get(cell);
    if (readings === undefined) remembered.set(cell, (readings = read(cell)));
    return readings;
  };
}

function numberColumn(
  key: string,
  chosen: DecimalMark | undefined,
  file: { readonly evidence: Evidence<DecimalMark>; readonly read: typeof readNumber },
  usual: (cell: string) => DecimalMark | undefined,
): Column {
  const evidence = new Evidence(chosen === undefined ? DECIMAL_MARKS : [chosen]);
  let currency: string | undefined;

  function decide(cell: string, readings: Readings<DecimalMark>): string | undefined {
    if (chosen !== undefined) return readings.get(chosen);
    const fitsColumn = (mark: DecimalMark): boolean => evidence.allows(mark);
    const fitsFile = (mark: DecimalMark): boolean => file.evidence.allows(mark);
    return (
      soleReading(readings, fitsColumn) ??
      soleReading(readings, fitsFile) ??
      soleReading(readings, (mark) => fitsFile(mark) && mark === usual(cell))
    );
  }

  return {
    evidence,
    mayRefuse: true,
    isPlain: (bytes, start, end) =>
      evidence.allows('point') && !evidence.allows('comma')
        ? isPointDecimal(bytes, start, end)
        : isDigits(bytes, start, end),
    observe(cell) {
      const readings = file.read(cell);
      evidence.add(readings);
      file.evidence.add(readings);
    },
    convert(cell, line) {
      if (MISSING.test(cell)) return '';
      const readings = file.read(cell);
      if (readings.size === 0) return cell;
      const sign = CURRENCY_SIGN.exec(cell)?.[0];
      if (sign !== undefined && sign !== (currency ??= sign)) {
        throw new MalformedFileError(line, `The column ${key} mixes ${currency} and ${sign}. Convert to one currency.`);
      }
      return soleReading(readings) ?? decide(cell, readings) ?? ask(key, cell, readings, '--decimal', line);
    },
  };
}

/**
 * For a file in which no number shows the decimal mark. Commas between cells suggest the point, and semicolons are what
 * spreadsheets write where the comma is taken. Even so, `1,234` is only taken for thousands where it has to be whole.
 */
function usualMark(cell: string, type: 'integer' | 'decimal', delimiter: string): DecimalMark | undefined {
  const isLikely = type === 'integer' ? delimiter === ',' : delimiter !== ';' && !cell.includes(',');
  return isLikely ? 'point' : undefined;
}

function timeColumn(key: string, { dateOrder: chosen, onNote }: EventFileOptions): Column {
  const evidence = new Evidence(chosen === undefined ? DATE_ORDERS : [chosen]);
  const isStandard = (cell: string): boolean => cell === '' || DIGITS.test(cell) || parseTimeMs(cell) !== undefined;
  const read = remembering(readTime);
  let hasSerials = false;

  function decide(cell: string, readings: Readings<DateOrder>): string | undefined {
    if (chosen !== undefined) return readings.get(chosen);
    const order = usualOrder(cell);
    const usual = order && evidence.allows(order) ? readings.get(order) : undefined;
    return soleReading(readings, (order) => evidence.allows(order)) ?? usual;
  }

  function standardize(cell: string, line: number): string {
    const serial = readSerial(cell);
    if (serial !== undefined) {
      if (!hasSerials) onNote?.(line, `Times such as ${cell} are read as a spreadsheet's days: this is ${serial}.`);
      hasSerials = true;
      return serial;
    }
    if (isStandard(cell)) return readRunTogether(cell) ?? cell;
    const readings = read(unrounded(key, cell, line));
    if (readings.size === 0) return cell.replace(/^(\d{10}),(\d+)$/, '$1.$2'); // Epoch seconds, with a decimal comma.
    return soleReading(readings) ?? decide(cell, readings) ?? ask(key, cell, readings, '--date-order', line);
  }

  return {
    evidence,
    mayRefuse: true,
    isPlain: isPlainTime,
    observe(cell) {
      if (!isStandard(cell)) evidence.add(read(cell));
    },
    convert: standardize,
  };
}

function unrounded(key: string, cell: string, line: number): string {
  if (!ROUNDED.test(cell)) return cell;
  throw new MalformedFileError(
    line,
    `A spreadsheet has rounded this ${key} to ${cell}, and its digits are lost. Export it again, with the column as text.`,
  );
}

function ask(key: string, cell: string, readings: Readings<string>, flag: string, line: number): never {
  const choices = [...readings].map(([convention, reading]) => `${flag} ${convention} for ${reading}`);
  throw new MalformedFileError(line, `The ${key} ${quoted(cell)} is ambiguous. Add ${choices.join(', or ')}.`);
}
