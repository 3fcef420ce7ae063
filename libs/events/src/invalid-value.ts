/** Why a value cannot be used, worded to follow the value's name. Bad input is expected, so it is never thrown. */
export class InvalidValue {
  constructor(readonly reason: string) {}
}

const EXCERPT_CHARACTERS = 60;

/** The start of some bytes, whatever they are, as one line that Postgres can store and a terminal can show. */
export function excerpt(bytes: Buffer, start: number, end: number): string {
  const characters = [...bytes.toString('utf8', start, Math.min(end, start + 4 * EXCERPT_CHARACTERS + 1))];
  const shown = characters.slice(0, EXCERPT_CHARACTERS).join('');
  const line = shown.replace(/[\t\r\n]+/g, ' ').replace(/\p{Cc}/gu, '\ufffd');
  return characters.length > EXCERPT_CHARACTERS ? `${line}...` : line;
}
