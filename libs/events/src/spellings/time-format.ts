// Reads times by a pattern of Unicode date letters, such as yyMMddHH or dd/MM/yyyy HH:mm.
import { monthNamed } from './time-spellings';

const MAX_FORMAT_CHARACTERS = 100;
const TOKEN = /'((?:[^']|'')*)'|([a-z])\2*|[^a-z']/giy;
const OFFSET = 'z|[+-]\\d\\d(?::?\\d\\d)?';
const digits = (length: number): string => (length === 1 ? '\\d{1,2}' : '\\d\\d');

/** By letter: the part of a time that it stands for, and what it matches when it is written so many times. */
const LETTERS: Readonly<Record<string, readonly [part: string, pattern: (length: number) => string] | undefined>> = {
  y: ['year', (length) => (length === 2 ? '\\d\\d' : '\\d{4}')],
  M: ['month', (length) => (length > 2 ? '[a-z]{3,9}' : digits(length))],
  d: ['day', digits],
  E: ['weekday', () => '[a-z]{3,9}'],
  H: ['hour', digits],
  h: ['hour', digits],
  a: ['half', () => '[ap]m'],
  m: ['minute', digits],
  s: ['second', digits],
  S: ['fraction', (length) => `\\d{${length}}`],
  X: ['offset', () => OFFSET],
  x: ['offset', () => OFFSET],
  Z: ['offset', () => OFFSET],
};

/** Gives a time as ISO 8601, with a zone only if it names one. Undefined if the text does not fit the format. */
export type TimeFormat = (text: string) => string | undefined;

/** Returns what is wrong with the format, if anything is. */
export function parseTimeFormat(format: string): TimeFormat | string {
  if (format.length > MAX_FORMAT_CHARACTERS) return `A time format may have up to ${MAX_FORMAT_CHARACTERS} characters.`;
  if (format.includes('%'))
    return 'A time format is written in Unicode date letters, such as yyyy-MM-dd HH:mm:ss, and not with %.';
  const parts = new Set<string>();
  let [source, length] = ['', 0];
  for (const [token, quoted, letter] of format.matchAll(TOKEN)) {
    length += token.length;
    if (letter === undefined) {
      const literal = quoted === undefined ? token : quoted.replaceAll("''", "'") || "'";
      source += literal.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
      continue;
    }
    // The pattern above ignores case, so it may take `mmMM` as one run.
    for (const run of token.match(/(.)\1*/g) ?? []) {
      const [part, pattern] = LETTERS[run[0]] ?? [];
      if (part === undefined || pattern === undefined) {
        return `A time format cannot have "${run}". It takes ${Object.keys(LETTERS).join(', ')}, and other letters in quotes, as in 'T'.`;
      }
      if (parts.has(part)) return `The time format has the ${part} twice. MM is the month, and mm the minute.`;
      parts.add(part);
      source += `(?<${part}>${pattern(run.length)})`;
    }
  }
  if (length < format.length) return 'A quote in the time format is never closed.';
  const missing = ['year', 'month', 'day'].filter((part) => !parts.has(part));
  if (missing.length > 0)
    return `The time format lacks the ${missing.join(' and the ')}. Write them as yyyy, MM and dd.`;
  if (/h/.test(format.replace(/'[^']*'/g, '')) && !parts.has('half'))
    return 'With hh, a time format needs "a" for AM and PM. For 24 hours, write HH.';
  const pattern = new RegExp(`^${source}$`, 'i');
  return (text) => {
    const groups = pattern.exec(text)?.groups;
    return groups && isoOf(groups);
  };
}

function isoOf(parts: Partial<Record<string, string>>): string {
  const {
    year = '',
    month = '',
    day,
    hour = '0',
    half,
    minute = '0',
    second = '0',
    fraction = '0',
    offset = '',
  } = parts;
  const two = (value: unknown): string => String(value).padStart(2, '0');
  const hours = half === undefined || Number(hour) > 12 ? hour : (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0);
  const date = `${year.padStart(4, '20')}-${two(monthNamed(month.toLowerCase()) || month)}-${two(day)}`;
  return `${date}T${two(hours)}:${two(minute)}:${two(second)}.${fraction}${offset}`;
}
