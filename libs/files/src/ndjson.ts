import type { Blocks } from './blocks';
import { CR, type Events, LF, REMARK, wholeLines } from './lines';

const [COMMA, OPEN_BRACE, CLOSE_BRACE] = Buffer.from(',{}');

/** Gives every line but blanks and remarks. None is checked: the pipeline lists a broken one as invalid, and goes on. */
export async function* readNdjson(blocks: Blocks): AsyncIterable<Events> {
  for await (const { bytes, firstLine } of wholeLines(blocks)) {
    const chunk: Events = { events: [], lines: [] };
    const lineEnd = bytes.includes(LF) ? LF : CR;
    for (let start = 0, line = firstLine; start < bytes.length; line++) {
      const found = bytes.indexOf(lineEnd, start);
      const end = found < 0 ? bytes.length : found;
      const event = bytes.subarray(start, end > start && bytes[end - 1] === CR ? end - 1 : end);
      if (event[0] === OPEN_BRACE || !(isBlank(event) || REMARK.test(event.toString('latin1', 0, 3)))) {
        // Lines that were cut out of an array keep its commas.
        chunk.events.push(event.at(-1) === COMMA && event.at(-2) === CLOSE_BRACE ? event.subarray(0, -1) : event);
        chunk.lines.push(line);
      }
      start = end + 1;
    }
    yield chunk;
  }
}

function isBlank(line: Buffer): boolean {
  for (let at = 0; at < line.length; at++) if (line[at] !== 0x20 && line[at] !== 0x09 && line[at] !== CR) return false;
  return true;
}
