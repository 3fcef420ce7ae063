import { ByteWriter } from '@windrow/bytes';
import { Ascii } from '@windrow/events';
import { blame } from './code-fault';
import { toJsonText } from './to-json';

const MAX_PLAIN_CHARACTERS = 256;
const BILLION = 1e9;

/** Writes the members of an event that the pipeline's fields read, as JSON. They are then read like any other event's. */
export class EventWriter {
  private readonly labels: readonly ByteWriter[];

  constructor(
    private readonly keys: readonly string[],
    private readonly maxValueBytes: number,
  ) {
    this.labels = keys.map((key) => new ByteWriter().text(`${JSON.stringify(key)}:`));
  }

  write(event: unknown, text: ByteWriter): void {
    if (typeof event !== 'object' || event === null || Array.isArray(event)) {
      blame(
        `takes objects, but got ${Array.isArray(event) ? 'an array. To take one apart, use flatMap' : `a ${typeof event}`}.`,
      );
    }
    const start = text.byte(Ascii.OpenBrace).length;
    for (let index = 0; index < this.keys.length; index++) {
      const value = (event as Record<string, unknown>)[this.keys[index]];
      if (value === undefined || value === null || typeof value === 'function') continue;
      if (text.length > start) text.byte(Ascii.Comma);
      text.rawFrom(this.labels[index], 0, this.labels[index].length);
      if (typeof value === 'string' && writePlainText(value, text)) continue;
      if (Number.isSafeInteger(value) && (value as number) >= 0) writeDigits(value as number, text);
      else text.text(toJsonText(value, this.maxValueBytes, 'event'));
      if (text.length - start > this.maxValueBytes)
        blame(`got more than the limit of ${this.maxValueBytes} bytes of JSON.`);
    }
    text.byte(Ascii.CloseBrace);
  }
}

/** Writes nothing, and returns false, unless the text is short ASCII that needs no escapes. */
function writePlainText(value: string, text: ByteWriter): boolean {
  if (value.length > MAX_PLAIN_CHARACTERS) return false;
  text.reserve(value.length + 2);
  const { bytes } = text;
  let at = text.length;
  bytes[at++] = Ascii.Quote;
  for (let index = 0; index < value.length; index++) {
    const code = value.charCodeAt(index);
    if (code < 0x20 || code > 0x7e || code === Ascii.Quote || code === Ascii.Backslash) return false;
    bytes[at++] = code;
  }
  bytes[at++] = Ascii.Quote;
  text.length = at;
  return true;
}

/** In parts of nine digits, which V8 divides as integers. `String` is slow for a number as large as a time. */
function writeDigits(value: number, text: ByteWriter, leastDigits = 1): void {
  if (value >= BILLION) {
    const high = Math.floor(value / BILLION);
    writeDigits(high, text);
    return writeDigits(value - high * BILLION, text, 9);
  }
  let digits = leastDigits;
  for (let bound = 10; leastDigits === 1 && value >= bound; bound *= 10) digits++;
  text.reserve(digits);
  for (let rest = value | 0, at = text.length + digits - 1; at >= text.length; at--, rest = (rest / 10) | 0) {
    text.bytes[at] = 0x30 + (rest % 10);
  }
  text.length += digits;
}
