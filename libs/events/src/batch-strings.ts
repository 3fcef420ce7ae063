import type { EventBatch, TextColumn } from './event-batch';

/**
 * Makes ordinary strings of a batch's text, for user code. A call into Node costs several times what a short value does.
 * So the whole batch is decoded once, and ASCII values are cut out of that. The batch's text may only be added to.
 */
export class BatchStrings {
  private latin1 = '';
  private generation = -1;

  constructor(private readonly batch: EventBatch) {}

  at({ starts, ends }: TextColumn, row: number): string {
    const { text, generation } = this.batch;
    const [start, end] = [starts[row], ends[row]];
    const { bytes } = text;
    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at];
    if (bits >= 0x80) return bytes.toString('utf8', start, end);
    if (generation !== this.generation || end > this.latin1.length) {
      this.latin1 = bytes.toString('latin1', 0, text.length);
      this.generation = generation;
    }
    return this.latin1.slice(start, end);
  }
}
