import { EventBatch } from '@windrow/events';
import { EventDecoder } from '@windrow/fields';
import type { Plan } from '@windrow/plan';
import type { Raw } from './raw-json';

/** Changes the events of a record in place. The pipeline's own splitter finds them, so the two cannot disagree. */
export class SplitRecords {
  private readonly batch: EventBatch;
  private readonly splitter: EventDecoder['splitter'];

  constructor({ input, fields }: Plan) {
    this.batch = new EventBatch(fields);
    this.splitter = input.split === undefined ? undefined : new EventDecoder(input, fields, this.batch).splitter;
  }

  /**
   * The record with each event replaced by what `change` returns, or left out if that is undefined. It stays as it is
   * if it is invalid as a whole, or holds its events inside a string.
   */
  edit(record: Raw, change: (event: Raw, index: number) => Raw | undefined): Raw {
    if (this.splitter === undefined) return change(record, 0) ?? '';
    this.batch.clear();
    const spans = this.splitter.split(0, this.batch.text.text(record, 'latin1').length);
    // The splitter unescapes a string onto the end of its text, beyond the record.
    if (typeof spans === 'string' || spans.length === 0 || spans[0][0] >= record.length) return record;
    const events = spans.flatMap(([start, end], index) => change(record.slice(start, end), index) ?? []);
    return record.slice(0, spans[0][0]) + events.join() + record.slice(spans[spans.length - 1][1]);
  }
}
