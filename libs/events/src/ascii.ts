/**
 * The bytes that the readers of JSON, numbers and times look for. The bundler writes a const enum's values into the
 * code, whereas an imported constant is loaded at each use.
 */
export const enum Ascii {
  Space = 0x20,
  Quote = 0x22,
  Plus = 0x2b,
  Comma = 0x2c,
  Minus = 0x2d,
  Point = 0x2e,
  Zero = 0x30,
  Colon = 0x3a,
  UpperT = 0x54,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  CloseBracket = 0x5d,
  LowerE = 0x65,
  LowerF = 0x66,
  LowerN = 0x6e,
  LowerT = 0x74,
  LowerU = 0x75,
  OpenBrace = 0x7b,
  CloseBrace = 0x7d,
}

export function isDigit(byte: number): boolean {
  return byte >= Ascii.Zero && byte <= Ascii.Zero + 9;
}

/** Whether the range is `word`, which is given in small letters, in any case. */
export function spells(bytes: Uint8Array, start: number, end: number, word: string): boolean {
  if (end - start !== word.length) return false;
  for (let at = start; at < end; at++) if (toLower(bytes[at]) !== word.charCodeAt(at - start)) return false;
  return true;
}

/** Makes a capital letter small. What it makes of a byte that is no letter is no letter either. */
export function toLower(byte: number): number {
  return byte | 0x20;
}
