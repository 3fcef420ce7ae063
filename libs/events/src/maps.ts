import { ByteWriter } from '@windrow/bytes';
import { Ascii } from './ascii';
import { InvalidValue } from './invalid-value';
import { peek, skipColon, skipRestOfString, skipSpace, skipValue } from './json-syntax';
import { checkStorable, unescapeInto } from './json-text';
import { formatMap } from './values';

const NOT_AN_OBJECT = new InvalidValue('is not an object');
const STRING_OR_SPACE = /("[^"\\]*(?:\\.[^"\\]*)*")|[ \t\r\n]+/g;

const unescaped = new ByteWriter();

/**
 * Turns a JSON object into a map's value. Null and empty members are left out, and a map with no members is null. Any
 * other member that is not a string is kept as its JSON text, numbers digit for digit.
 */
export function readMap(bytes: Buffer, start: number, end: number): string | null | InvalidValue {
  start = skipSpace(bytes, start, end);
  const after = peek(bytes, start, end) === Ascii.OpenBrace ? skipValue(bytes, start, end, 0) : -1;
  if (after < 0 || skipSpace(bytes, after, end) !== end) return NOT_AN_OBJECT;

  const members = [...membersOf(bytes, start, end)].filter(([, value]) => value !== '');
  if (members.length === 0) return null;
  for (const text of members.flat()) {
    const invalid = checkStorable(Buffer.from(text, 'latin1'), 0, text.length);
    if (invalid !== undefined) return invalid;
  }
  return formatMap(members);
}

/** The members of an object that is known to be well-formed, with one character per byte. */
function membersOf(bytes: Buffer, start: number, end: number): Map<string, string> {
  const members = new Map<string, string>();
  let at = skipSpace(bytes, start + 1, end);
  while (peek(bytes, at, end) === Ascii.Quote) {
    const keyEnd = skipRestOfString(bytes, at + 1, end);
    const valueStart = skipColon(bytes, keyEnd, end);
    const valueEnd = skipValue(bytes, valueStart, end, 0);
    members.set(textOf(bytes, at, keyEnd), textOf(bytes, valueStart, valueEnd));
    at = skipSpace(bytes, skipSpace(bytes, valueEnd, end) + 1, end);
  }
  return members;
}

function textOf(bytes: Buffer, start: number, end: number): string {
  if (bytes[start] === Ascii.LowerN) return '';
  if (bytes[start] !== Ascii.Quote) return bytes.toString('latin1', start, end).replace(STRING_OR_SPACE, '$1');
  unescapeInto(unescaped.reset(), bytes, start + 1, end - 1);
  return unescaped.view().toString('latin1');
}
