import type { Raw } from './raw-json';
import type { Sender } from './sender';

/** One way to put events in a request's body. */
export interface Format {
  /** Set if its clients ignore the reply. Refused events are then written too, for the pipeline to count and list. */
  readonly writesRefused: boolean;
  /** Throws a `Problem` if no event can be told from the next. */
  open(body: Raw, sender: Sender, receivedAtMs: number): Parcel;
}

export interface Parcel {
  readonly writeKey?: string;
  /** It may stop short, once it is past the limit on their number. */
  readonly items: readonly Raw[];
  /** An item as the pipeline is to read it. With `input.split`, it may hold many events. */
  recordOf(item: Raw): PipelineRecord;
}

export interface PipelineRecord {
  readonly json: Raw;
  /** What was done to its time, which a sender needs to know if the time is refused. */
  readonly timeNote?: string;
}
