import type { TextColumn } from '@windrow/events';

/** Events of one record that share an id are not duplicates of each other. The second gets `#2` after it, and so on. */
export class SiblingIds {
  /** How many of the record's events so far have had each id. Undefined while the record is one event. */
  private counts: Map<string, number> | undefined;

  beginRecord(events: number): void {
    this.counts = events > 1 ? new Map() : undefined;
  }

  distinguish(ids: TextColumn, row: number): void {
    const id = this.counts && (ids.get(row) as string | null);
    if (!this.counts || !id) return;
    const count = (this.counts.get(id) ?? 0) + 1;
    this.counts.set(id, count);
    if (count === 1) return;
    ids.starts[row] = ids.text.length;
    ids.ends[row] = ids.text.text(`${id}#${count}`, 'latin1').length;
  }
}
