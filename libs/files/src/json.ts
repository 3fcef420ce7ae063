import { endOfEnclosed } from '@windrow/events';
import type { Blocks } from './blocks';
import { MalformedFileError } from './file-errors';
import { type Events, MAX_RECORD_BYTES, tooLong } from './lines';

/** Between values there may be spaces, commas, comments and code fences. */
const GAP = /(?:[\t\n\r ,]+|(?:\/\/|``)[^\n\r]*[\n\r])/y;
const UNFINISHED_REMARK = /^(?:[/`]|(?:\/\/|``)[^\n\r]*)$/;
/** A number or a word has no closing mark of its own. */
const BARE_VALUE = /[^\t\n\r ,\]}]+/y;
const LINE_BREAKS = /\r\n?|\n/g;

/** Gives the elements of arrays, and objects that stand on their own, however they are spread over lines. */
export async function* readJson(blocks: Blocks): AsyncIterable<Events> {
  const file = new JsonFile();
  for await (const block of blocks) yield file.take(block);
  file.finish();
}

class JsonFile {
  /** What has been read but not yet taken apart, with one character per byte, and the line on which it starts. */
  private rest = '';
  private line = 1;
  private endsInCarriageReturn = false;
  /** The line on which the array around the events starts, while one is open. */
  private arrayLine: number | undefined;

  take(block: Buffer): Events {
    const chunk: Events = { events: [], lines: [] };
    // The two halves of a line break count once, even in two blocks.
    this.rest += block.toString('latin1', Number(this.endsInCarriageReturn && block[0] === 0x0a));
    for (let length; (length = this.takePiece(chunk)) > 0; this.rest = this.rest.slice(length))
      this.line = this.lineAt(length);
    this.endsInCarriageReturn = this.rest === '' && block.at(-1) === 0x0d;
    if (this.rest.length > MAX_RECORD_BYTES) throw tooLong(this.line);
    return chunk;
  }

  finish(): void {
    const line = this.rest === '' || UNFINISHED_REMARK.test(this.rest) ? this.arrayLine : this.line;
    if (line === undefined) return;
    throw new MalformedFileError(line, 'The JSON that starts here is never closed. Is the file cut short?');
  }

  /** Takes the gap, bracket or value that `rest` starts with. Returns its length, or 0 if its end is yet to come. */
  private takePiece(chunk: Events): number {
    const { rest } = this;
    const gap = lengthAtStart(GAP, rest);
    if (gap > 0 || rest === '' || UNFINISHED_REMARK.test(rest)) return gap;
    if ('/`'.includes(rest[0])) throw this.unexpected(0, 'an event');
    if (rest[0] === (this.arrayLine === undefined ? '[' : ']')) {
      this.arrayLine = rest[0] === '[' ? this.line : undefined;
      return 1;
    }
    if (this.arrayLine === undefined && rest[0] !== '{') throw this.unexpected(0, 'an object or an array');
    const length = '"{['.includes(rest[0]) ? this.enclosedLength() : this.bareLength();
    if (length === 0) return 0;
    chunk.events.push(Buffer.from(rest.slice(0, length), 'latin1'));
    chunk.lines.push(this.line);
    return length;
  }

  private bareLength(): number {
    const length = lengthAtStart(BARE_VALUE, this.rest);
    if (this.rest[length] === '}') throw this.unexpected(length, 'an event');
    return length < this.rest.length ? length : 0;
  }

  private enclosedLength(): number {
    const end = endOfEnclosed(this.rest, 0);
    if (end >= 0 || ~end === this.rest.length) return Math.max(0, end);
    if ('}]'.includes(this.rest[~end])) throw this.unexpected(~end, this.rest[~end] === '}' ? '"]"' : '"}"');
    throw new MalformedFileError(this.lineAt(~end), 'A JSON string on this line has no closing quote.');
  }

  private lineAt(position: number): number {
    return this.line + (this.rest.slice(0, position).match(LINE_BREAKS)?.length ?? 0);
  }

  private unexpected(position: number, expected: string): MalformedFileError {
    const found = JSON.stringify(this.rest[position]);
    return new MalformedFileError(this.lineAt(position), `The JSON has ${found} where ${expected} should be.`);
  }
}

function lengthAtStart(pattern: RegExp, text: string): number {
  pattern.lastIndex = 0;
  return pattern.test(text) ? pattern.lastIndex : 0;
}
