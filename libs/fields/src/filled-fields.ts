import { type Column, type EventBatch, fromJson, type Value } from '@windrow/events';
import type { FieldSpec } from './specs';

/** Notices the first value of each field, so that `status` can name those that never have one. A default is no value. */
export class FilledFields {
  private unseen: { readonly name: string; readonly column: Column; readonly fallback: Value }[];
  private readonly seen: string[] = [];

  constructor(fields: readonly FieldSpec[], batch: EventBatch) {
    this.unseen = fields.map(({ name, type, default: fallback = null }) => {
      return { name, column: batch.column(name), fallback: fromJson(type, fallback) };
    });
  }

  observe(row: number): void {
    const { unseen } = this;
    for (let index = unseen.length - 1; index >= 0; index--) {
      const { name, column, fallback } = unseen[index];
      if (column.isNull(row) || (fallback !== null && column.get(row) === fallback)) continue;
      this.seen.push(name);
      unseen.splice(index, 1);
    }
  }

  /** The fields that have had their first value since the last call. */
  take(): string[] {
    return this.seen.splice(0);
  }
}
