import type { ByteReader, ByteWriter } from '@windrow/bytes';

/** An event that a timeline keeps. What its table wrote of it lies in the fold's `text`, from `start` to `end`. */
export interface KeptEvent {
  readonly timeMs: number;
  /** A bit for each part that the event plays in its table, such as a step of a funnel. */
  readonly roles: number;
  readonly start: number;
  readonly end: number;
}

/** Whether a pass adds what it finds to the table's rows, takes it back, or only follows along. */
export type Sign = 1 | -1 | 0;

/**
 * What a table makes of one visitor's events in order of time. It must give the same for the same events whenever it is
 * run, since running it again is how a timeline finds what to take back.
 */
export interface Fold {
  readonly text: ByteWriter;
  /** An event bears on no event that comes more than this after it. */
  readonly reachMs: number;
  /** `carry` is what `carryAt` gave, and is empty before the first event. `visitor` is over the visitor as a scalar. */
  resume(carry: string, visitor: ByteReader): Pass;
}

export interface Pass {
  /** The events follow all those taken before, and hold either all of a millisecond or none of it. */
  take(events: readonly KeptEvent[], sign: Sign): void;
  /** All that events from `timeMs` on need to know of those so far, as bytes in a latin1 string. */
  carryAt(timeMs: number): string;
}

/** Where the events that share the time of the one at `first` end. */
export function endOfTie(events: readonly KeptEvent[], first: number): number {
  let end = first + 1;
  while (end < events.length && events[end].timeMs === events[first].timeMs) end++;
  return end;
}

/** How a table's events enter its timelines. Each method is about a row of the batch. */
export interface Intake {
  rolesOf(row: number): number;
  /** Writes what the fold needs of the event. */
  write(row: number, roles: number, data: ByteWriter): void;
  /** The last word on an event for which its page has room. Returns why it is rejected, if it is. */
  admit(row: number, roles: number, dataBytes: number): string | undefined;
}
