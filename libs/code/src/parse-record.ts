import { isUtf8 } from 'node:buffer';
import { afterByteOrderMark, excerpt, isDigit } from '@windrow/events';
import { CodeFault } from './code-fault';

const MAX_RECORD_BYTES = 16 << 20;
/** Any integer that a double cannot hold has at least this many. */
const UNSAFE_DIGITS = 16;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** A record's JSON as the value that the first step gets. An event that was encoded twice is decoded twice. */
export function parseRecord(bytes: Buffer, start: number, end: number): unknown {
  if (end - start > MAX_RECORD_BYTES)
    throw new CodeFault(`The record has ${end - start} bytes; the limit is ${MAX_RECORD_BYTES}.`);
  const json = bytes.toString('utf8', afterByteOrderMark(bytes, start, end), end);
  const fault = (reason: string): CodeFault => new CodeFault(`The event ${reason}: ${excerpt(bytes, start, end)}`);
  if (json.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) throw fault('is not UTF-8');
  try {
    const value = parseExactly(json);
    return typeof value === 'string' && /^\s*[[{]/.test(value) ? parseExactly(value) : value;
  } catch {
    throw fault('is not valid JSON');
  }
}

/** An integer that a double cannot hold becomes a string of its digits. */
function parseExactly(json: string): unknown {
  const value: unknown = JSON.parse(json);
  if (!hasLongDigits(json)) return value;
  const isUnsafe = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  return JSON.parse(json.replace(STRING_OR_NUMBER, (token) => (isUnsafe(token) ? `"${token}"` : token)));
}

/** Such a run must cross one of every sixteen places, so most characters need no look. One after a quote or letter is text. */
function hasLongDigits(json: string): boolean {
  for (let at = UNSAFE_DIGITS - 1; at < json.length; at += UNSAFE_DIGITS) {
    if (!isDigit(json.charCodeAt(at))) continue;
    let start = at;
    while (start > 0 && isDigit(json.charCodeAt(start - 1))) start--;
    while (at + 1 < json.length && isDigit(json.charCodeAt(at + 1))) at++;
    if (at - start + 1 >= UNSAFE_DIGITS && !/["a-z]/i.test(json.charAt(start - 1))) return true;
  }
  return false;
}
