import { AGGREGATES } from '@windrow/aggregates';
import { type EventBatch, TextColumn } from '@windrow/events';
import { compilePredicate, type RowTest } from '@windrow/predicates';
import { jsonBytesAt, MAX_JSON_BYTES_PER_BYTE, roomForText, sketchJsonBytes } from '../row-size';
import type { ColumnPlan, TablePlan } from './table-plan';

interface KeptColumn {
  readonly name: string;
  readonly field: TextColumn;
  readonly isMap: boolean;
  readonly matches: RowTest;
}

/** A sketch of a text keeps none of it. */
export function keepsText({ kind, field }: ColumnPlan): boolean {
  return (field?.type === 'text' || field?.type === 'map') && !AGGREGATES[kind].sketch;
}

/**
 * Bounds the text that a table's columns keep. A row is one record of the summary topic, and each column may take its
 * value from another event or session. So each has an equal share, and any mix of them fits.
 */
export class KeptText {
  readonly columns: readonly KeptColumn[];
  /** Values of up to this length are within both shares. */
  readonly harmlessBytes: number;
  private readonly maxBytes: number;
  private readonly maxJsonBytes: number;

  constructor(
    private readonly table: TablePlan,
    batch: EventBatch,
    rowBytes: number,
    maxSummaryBatchBytes: number,
  ) {
    this.columns = table.columns.filter(keepsText).flatMap(({ name, field, where }) => {
      const column = field && batch.column(field.name);
      if (!(column instanceof TextColumn)) return [];
      return { name, field: column, isMap: field?.type === 'map', matches: compilePredicate(where, batch) };
    });
    const shares = Math.max(1, this.columns.length);
    this.maxBytes = Math.floor(rowBytes / shares);
    this.maxJsonBytes = Math.floor(
      roomForText(maxSummaryBatchBytes, table.columns.length, sketchJsonBytes(table.columns)) / shares,
    );
    this.harmlessBytes = Math.min(this.maxBytes, this.maxJsonBytes / MAX_JSON_BYTES_PER_BYTE);
  }

  /** Why the table cannot take the event, if one of its values is more than a column's share. */
  oversize(row: number): string | undefined {
    for (const { name, field, isMap, matches } of this.columns) {
      const bytes = field.ends[row] - field.starts[row];
      if (bytes <= this.harmlessBytes || !matches(row)) continue;
      const subject = `The value for ${this.table.name}.${name}`;
      if (bytes > this.maxBytes) return `${subject} takes ${bytes} bytes; the limit is ${this.maxBytes}.`;
      const jsonBytes = jsonBytesAt(field, row, isMap);
      if (jsonBytes <= this.maxJsonBytes) continue;
      return (
        `${subject} takes ${jsonBytes} bytes as JSON; the limit is ${this.maxJsonBytes}, ` +
        "its share of the summary topic's max.message.bytes."
      );
    }
    return undefined;
  }

  bytes(row: number): number {
    let bytes = 0;
    for (const { field, matches } of this.columns) if (matches(row)) bytes += field.ends[row] - field.starts[row];
    return bytes;
  }

  jsonBytes(row: number): number {
    let bytes = 0;
    for (const { field, isMap, matches } of this.columns) if (matches(row)) bytes += jsonBytesAt(field, row, isMap);
    return bytes;
  }
}
