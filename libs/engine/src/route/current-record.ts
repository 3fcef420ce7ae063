import type { Span } from '@windrow/events';
import type { RecordContext } from '@windrow/fields';
import type { Headers, RecordBatch } from '@windrow/log';

/** One record of a batch, for the fields that read a key, a header or the topic. The batch's bytes must begin the events' text. */
export class CurrentRecord implements RecordContext {
  index = 0;
  private decodedHeaders: readonly Headers[] | undefined;

  constructor(
    readonly topic: string,
    private readonly records: RecordBatch,
  ) {}

  get key(): Span | undefined {
    const { keyStarts, keyEnds } = this.records;
    return keyStarts[this.index] < 0 ? undefined : [keyStarts[this.index], keyEnds[this.index]];
  }

  headers(): Headers {
    return (this.decodedHeaders ??= this.records.headers())[this.index];
  }
}
