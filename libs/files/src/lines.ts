import type { Blocks } from './blocks';
import { MalformedFileError } from './file-errors';

export const LF = 0x0a;
export const CR = 0x0d;

/** A line that is no data: a comment, or the code fence around text that was copied from a chat or a README. */
export const REMARK = /^(\/\/|```)/;

/** The most that is held of one line, row or JSON value. Far over what an event may have, so those are still listed. */
export const MAX_RECORD_BYTES = 16 << 20;

/** Events as JSON, each with the line of the file on which it starts. */
export interface Events {
  readonly events: Buffer[];
  readonly lines: number[];
  /** The reader has seen that each has a value at one of the expected keys of the time. */
  readonly allHaveTimes?: boolean;
}

export function tooLong(line: number): MalformedFileError {
  const limit = `${MAX_RECORD_BYTES >> 20} MiB`;
  return new MalformedFileError(line, `What starts here runs on for over ${limit}. Is a quote or bracket left open?`);
}

/** A line ends with LF, CRLF, or CR alone. */
export function countLineEnds(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1)) count++;
  for (let at = bytes.indexOf(CR); at >= 0; at = bytes.indexOf(CR, at + 1)) if (bytes[at + 1] !== LF) count++;
  return count;
}

/** Cuts blocks again so that each holds whole lines. */
export async function* wholeLines(blocks: Blocks): AsyncIterable<{ bytes: Buffer; firstLine: number }> {
  let unfinished: Buffer = Buffer.alloc(0);
  let firstLine = 1;
  for await (const block of blocks) {
    const bytes = Buffer.concat([unfinished, block]);
    // A CR at the very end may be half of a CRLF.
    const end = bytes.lastIndexOf(LF) + 1 || bytes.subarray(0, -1).lastIndexOf(CR) + 1;
    unfinished = bytes.subarray(end);
    if (end > 0) yield { bytes: bytes.subarray(0, end), firstLine };
    firstLine += countLineEnds(bytes.subarray(0, end));
    if (unfinished.length > MAX_RECORD_BYTES) throw tooLong(firstLine);
  }
  if (unfinished.length > 0) yield { bytes: unfinished, firstLine };
}
