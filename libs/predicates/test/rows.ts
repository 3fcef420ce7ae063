import { EventBatch, fromJson, InvalidValue, parseLiteral, TextColumn } from '@windrow/events';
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
  for (const event of events) {
    const row = batch.count++;
    for (const { name, type } of FIELDS) {
      const json = parseLiteral(type, { uuid: 'u', ...event }[name]);
      expect(json).not.toBeInstanceOf(InvalidValue);
      const [column, value] = [batch.column(name), fromJson(type, json)];
      if (column instanceof TextColumn) {
        column.starts[row] = batch.text.length;
        column.ends[row] = batch.text.text(value ?? '', 'latin1').length;
      } else {
        column.set(row, value);
      }
    }
  }
  return batch;
}

/** The rows of which the stream holds a predicate to be true. */
export function matchingRows(json: unknown, batch: EventBatch): number[] {
  const holds = compilePredicate(parsePredicate(json, { fields: FIELDS }), batch);
  return [...Array(batch.count).keys()].filter((row) => holds(row));
}
