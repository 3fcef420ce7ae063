import type { JsonRow } from '@windrow/aggregates';
import { MAX_JSON_BYTES_PER_BYTE, relationNamed, roomForText } from '@windrow/operators';
import type { Plan } from '@windrow/plan';
import { type RowChange, summaryJson, textWithin } from '@windrow/topics';

export interface CutRow {
  readonly record: string;
  readonly table: string;
  readonly key: JsonRow;
  readonly detail: string;
}

/**
 * Makes a row's record fit the summary topic. Tables reject oversized events, so this is only for a row that took its
 * text under other limits: before its table gained columns, or before the topic's limit was lowered. In a topic
 * with a low limit, sketches can outgrow a record too. Part of a sketch is of no use, so it is left out whole.
 */
export function cutRow(record: Buffer | string, plan: Plan, maxBatchBytes: number): CutRow {
  const { op, table, row } = JSON.parse(record.toString()) as RowChange;
  const { keys, values, shown, empty, sketches } = relationNamed(plan, table);
  const texts = values.filter(({ type }) => type === 'text' || type === 'map').map(({ name }) => name);
  const sketched = sketches?.windowed.shape.cells ?? [];
  const shareBytes = roomForText(maxBatchBytes, shown.length) / (texts.length + sketched.length);
  const isOverShare = (name: string): boolean => Buffer.byteLength(JSON.stringify(row[name])) > shareBytes;
  const [cut, lost] = [texts.filter(isOverShare), sketched.filter(({ name }) => isOverShare(name))];
  for (const { name, column } of lost) [row[name], row[column.name]] = [null, empty[column.name]];
  for (const name of cut) {
    const value = row[name];
    row[name] = typeof value === 'string' ? textWithin(value, shareBytes / MAX_JSON_BYTES_PER_BYTE) : null;
  }
  const faults = [
    ...(cut.length > 0 ? [`are cut short, or null if they are maps: ${cut.join(', ')}`] : []),
    ...(lost.length > 0 ? [`leave them out: ${lost.map(({ column }) => column.name).join(', ')}`] : []),
  ];
  return {
    record: summaryJson({ op, table, row }),
    table,
    key: Object.fromEntries(keys.map(({ name }) => [name, row[name]])),
    detail:
      `A row takes ${Buffer.byteLength(record)} bytes, and the summary topic's max.message.bytes is ${maxBatchBytes}. ` +
      `Its events are counted, but these columns ${faults.join('; and these ')}.`,
  };
}
