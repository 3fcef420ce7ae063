import { EventBatch } from '@windrow/events';
import { EventDecoder } from '@windrow/fields';
import { compilePredicate, parsePredicate } from '../src';

export const FIELDS = [
  { name: 'uuid', type: 'text', from: 'uuid' },
  { name: 'title', type: 'text', from: 'title' },
  { name: 'items', type: 'integer', from: 'items' },
  { name: 'revenue', type: 'decimal', from: 'revenue' },
  { name: 'member', type: 'boolean', from: 'member' },
  { name: 'query', type: 'map', from: 'query' },
] as const;

export function batchOf(events: object[]): EventBatch {
  const batch = new EventBatch(FIELDS);
  const decoder = new EventDecoder({ visitor: 'uuid', time: 'timestamp', maxFutureMs: 0 }, FIELDS, batch);
  for (const event of events) {
    const start = batch.text.length;
    const end = batch.text.text(JSON.stringify({ uuid: 'u', ...event })).length;
    expect(decoder.decode(batch.count++, start, end, -1, Date.UTC(2026, 0))).toBeUndefined();
  }
  return batch;
}

/** The rows of which the stream holds a predicate to be true. */
export function matchingRows(json: unknown, batch: EventBatch): number[] {
  const holds = compilePredicate(parsePredicate(json, { fields: FIELDS }), batch);
  return [...Array(batch.count).keys()].filter((row) => holds(row));
}
