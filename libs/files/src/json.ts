import type { Blocks } from './blocks';
import { MalformedFileError } from './file-errors';
import { CR, type Events, LF, MAX_RECORD_BYTES, tooLong } from './lines';

const [TAB, SPACE, QUOTE, COMMA, BACKSLASH, SLASH, BACKTICK] = Buffer.from('\t ",\\/`');
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = Buffer.from('{}[]');

/** Gives the elements of arrays, and objects that stand on their own, however they are spread over lines. */
export async function* readJson(blocks: Blocks): AsyncIterable<Events> {
  const splitter = new JsonSplitter();
  for await (const block of blocks) yield splitter.split(block);
  splitter.finish();
}

/**
 * Finds where values start and end by their quotes and brackets alone, and hands them on as they were written, so that
 * long numbers keep their digits. What is inside a value is left for the pipeline to judge.
 */
class JsonSplitter {
  private line = 1;
  /** The line on which the array around the events starts, while one is open. */
  private arrayLine: number | undefined;
  /** The line on which the current value starts, while there is one. */
  private valueLine: number | undefined;
  /** The part of the current value that came in earlier blocks. */
  private earlier: Buffer[] = [];
  /** The brackets that the current value has yet to close, innermost last. */
  private readonly closers: number[] = [];
  private isInString = false;
  private isEscaped = false;
  /** Between values, a comment or a code fence runs to the end of its line. */
  private isInRemark = false;
  /** Its first mark has been seen, which only a second of the same makes a remark. */
  private isRemarkBegun = false;
  private previous = 0;

  split(block: Buffer): Events {
    const chunk: Events = { events: [], lines: [] };
    let start = 0;
    const emit = (line: number, end: number): void => {
      const last = block.subarray(start, end);
      chunk.events.push(this.earlier.length === 0 ? last : Buffer.concat([...this.earlier.splice(0), last]));
      chunk.lines.push(line);
      this.valueLine = undefined;
    };

    for (let at = 0; at < block.length; at++) {
      const byte = block[at];
      if (this.valueLine !== undefined && this.endsBareValue(byte)) emit(this.valueLine, at);
      if (this.valueLine === undefined && this.startsValue(byte)) [this.valueLine, start] = [this.line, at];
      if (this.valueLine !== undefined && this.closesValue(byte)) emit(this.valueLine, at + 1);
      if (byte === CR || (byte === LF && this.previous !== CR)) this.line++;
      this.previous = byte;
    }

    if (this.valueLine !== undefined) {
      this.earlier.push(block.subarray(start));
      if (this.earlier.reduce((sum, part) => sum + part.length, 0) > MAX_RECORD_BYTES) throw tooLong(this.valueLine);
    }
    return chunk;
  }

  finish(): void {
    const line = this.valueLine ?? this.arrayLine;
    if (line === undefined) return;
    throw new MalformedFileError(line, 'The JSON that starts here is never closed. Is the file cut short?');
  }

  /** A number or a word has no closing mark of its own. */
  private endsBareValue(byte: number): boolean {
    return this.closers.length === 0 && !this.isInString && (isGap(byte) || byte === CLOSE_BRACKET);
  }

  /** Takes a byte that lies between values. */
  private startsValue(byte: number): boolean {
    if (this.isInRemark) {
      this.isInRemark = byte !== LF && byte !== CR;
      return false;
    }
    if (this.isRemarkBegun) {
      if (byte !== this.previous) throw this.unexpected(this.previous, 'an event');
      [this.isRemarkBegun, this.isInRemark] = [false, true];
      return false;
    }
    this.isRemarkBegun = byte === SLASH || byte === BACKTICK;
    if (this.isRemarkBegun || isGap(byte)) return false;
    if (byte === (this.arrayLine === undefined ? OPEN_BRACKET : CLOSE_BRACKET)) {
      this.arrayLine = byte === OPEN_BRACKET ? this.line : undefined;
      return false;
    }
    if (this.arrayLine === undefined && byte !== OPEN_BRACE) throw this.unexpected(byte, 'an object or an array');
    return true;
  }

  /** Takes a byte of the current value. */
  private closesValue(byte: number): boolean {
    if (this.isInString) {
      // Stopping here keeps a lost quote from turning the rest of the file inside out.
      if (byte === LF || byte === CR) {
        throw new MalformedFileError(this.line, 'A JSON string on this line has no closing quote.');
      }
      this.isInString = this.isEscaped || byte !== QUOTE;
      this.isEscaped = !this.isEscaped && byte === BACKSLASH;
      return !this.isInString && this.closers.length === 0;
    }
    if (byte === QUOTE) this.isInString = true;
    else if (byte === OPEN_BRACE) this.closers.push(CLOSE_BRACE);
    else if (byte === OPEN_BRACKET) this.closers.push(CLOSE_BRACKET);
    else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) {
      const closer = this.closers.pop();
      if (byte !== closer) throw this.unexpected(byte, closer ? `"${String.fromCharCode(closer)}"` : 'an event');
      return this.closers.length === 0;
    }
    return false;
  }

  private unexpected(byte: number, expected: string): MalformedFileError {
    const found = JSON.stringify(String.fromCharCode(byte));
    return new MalformedFileError(this.line, `The JSON has ${found} where ${expected} should be.`);
  }
}

function isGap(byte: number): boolean {
  return byte === SPACE || byte === LF || byte === COMMA || byte === CR || byte === TAB;
}
