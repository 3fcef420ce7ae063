import { isAccessLogLine } from './access-log';
import { REMARK } from './lines';

export type Format = 'ndjson' | 'json' | 'csv' | 'access-log';

/** Enough to see past a few broken lines at the top of a log. */
const SAMPLE_LINES = 20;
/** Such as `[Report]` or `[uuid],[time]`, with which no array of events starts. */
const BRACKETED_TITLE = /^\[(?!null|true|false)[a-z]/i;
/** An event inside a JSON string. In CSV, its quotes would be doubled instead. */
const ENCODED_TWICE = /^"\{ *\\".*\}"$/;

/** Tells a file's format from its first lines, since names mislead: many a `.json` is NDJSON, and a pipe has none. */
export function detectFormat(sample: Buffer): Format {
  const lines = sample
    .toString('latin1')
    .trimStart()
    .split(/[\r\n]+/, SAMPLE_LINES)
    .map((line) => line.trim())
    .filter((line) => line !== '' && !REMARK.test(line));
  if (lines.length === 0) return 'ndjson';
  const [first] = lines;
  // A log that was cut by size starts in mid-line, with the quote that closes a request or a user agent.
  if (isAccessLogLine(first) || (/ .*"|^[^"]*"$/.test(first.slice(0, 1000)) && isAccessLogLine(lines.at(1) ?? '')))
    return 'access-log';
  if (BRACKETED_TITLE.test(first)) return lines.some(isWholeObject) ? 'ndjson' : 'csv';
  // An array or object that is spread over lines may well have a whole object on one of them.
  if (first === '{' || (first.startsWith('[') && !first.endsWith(']'))) return 'json';
  if (lines.some(isWholeObject) || ENCODED_TWICE.test(first)) return 'ndjson';
  return first.startsWith('{') || first.startsWith('[') ? 'json' : 'csv';
}

function isWholeObject(line: string): boolean {
  try {
    return line.startsWith('{') && Object.keys(JSON.parse(line.replace(/,$/, '')) as object).length > 0;
  } catch {
    return false;
  }
}
