import type { Events } from './lines';

/** Events that lie end to end from the start of a buffer of their own, which passes between threads without a copy. */
export interface PackedEvents extends Omit<Events, 'events'> {
  readonly bytes: ArrayBuffer;
  readonly ends: Uint32Array;
}

export function pack<Chunk extends Events>({
  events,
  ...rest
}: Chunk): Omit<Chunk, 'events'> & Pick<PackedEvents, 'bytes' | 'ends'> {
  const ends = new Uint32Array(events.length);
  const bytes = new Uint8Array(events.reduce((start, { length }, index) => (ends[index] = start + length), 0));
  events.forEach((event, index) => bytes.set(event, ends[index] - event.length));
  return { ...rest, bytes: bytes.buffer, ends };
}

export function unpack<Chunk extends PackedEvents>({
  bytes,
  ends,
  ...rest
}: Chunk): Omit<Chunk, 'bytes' | 'ends'> & Pick<Events, 'events'> {
  const events: Buffer[] = [];
  for (let index = 0, start = 0; index < ends.length; start = ends[index++])
    events.push(Buffer.from(bytes, start, ends[index] - start));
  return { ...rest, events };
}
