import { type EventBatch, TextColumn } from '@windrow/events';
import type { Plan, TablePlan } from '@windrow/pipeline';
import { CampaignEvents } from './campaign-events';
import { KeptText } from './kept-text';
import { MAX_KEY_BYTES, RowKey } from './row-key';
import { MAX_JSON_BYTES_PER_BYTE } from './row-size';

/** Over all of an event's rows. A task cannot commit in the middle of an event, so it holds them all at once. */
const MAX_SPREAD_BYTES = 128 << 20;

export interface TableRefusal {
  readonly table: string;
  readonly detail: string;
}

export interface Verdict {
  /** Of the tables that select the event, in the plan's order. */
  readonly refusals: readonly TableRefusal[];
  /** Whether another selects it and has room for it. */
  readonly isTaken: boolean;
}

/** Finds the tables that an event is too large for. It goes by the event alone, so every stage finds the same. */
export class TableLimits {
  /** An event with no longer value than this breaks no limit. */
  readonly harmlessBytes: number;
  private readonly tables: readonly { key: RowKey; text: KeptText }[];
  private readonly campaigns: CampaignEvents | undefined;
  private readonly texts: readonly TextColumn[];
  private readonly visitors: TextColumn;

  constructor(plan: Plan, batch: EventBatch, maxSummaryBatchBytes: number) {
    const { visitor } = plan.input;
    this.tables = plan.tables.map((table) => ({
      key: new RowKey(table, visitor, batch),
      text: new KeptText(table, batch, maxSummaryBatchBytes),
    }));
    this.campaigns = plan.campaigns && new CampaignEvents(plan.campaigns, visitor, batch, maxSummaryBatchBytes);
    this.texts = plan.shuffledFields.map((name) => batch.column(name)).filter((it) => it instanceof TextColumn);
    this.visitors = batch.column(visitor) as TextColumn;
    this.harmlessBytes = Math.min(
      ...this.tables.map(({ key, text }) => Math.min(MAX_KEY_BYTES / key.table.groupBy.length, text.harmlessBytes)),
      this.campaigns?.harmlessBytes ?? Infinity,
      MAX_SPREAD_BYTES / MAX_JSON_BYTES_PER_BYTE / valuesKeptPerEvent(plan),
    );
  }

  /** Undefined if no table refuses the event. */
  judge(row: number): Verdict | undefined {
    if (this.isHarmless(row)) return undefined;
    const refusals: TableRefusal[] = [];
    let isTaken = false;
    let roomBytes = MAX_SPREAD_BYTES;
    const decide = (table: string, detail: string | undefined): void => {
      if (detail === undefined) isTaken = true;
      else refusals.push({ table, detail });
    };
    for (const { key, text } of this.tables) {
      if (!key.selects(row)) continue;
      const { name } = key.table;
      let detail = key.oversize(row) ?? text.oversize(row);
      const bytes = detail === undefined ? this.spreadBytes(key, text, row) : 0;
      if (bytes <= roomBytes) roomBytes -= bytes;
      else detail = `The event's rows in ${name} take ${bytes} bytes; the limit is ${MAX_SPREAD_BYTES} for all tables.`;
      decide(name, detail);
    }
    if (this.campaigns?.selects(row)) decide('campaigns', this.campaigns.oversize(row));
    return refusals.length > 0 ? { refusals, isTaken } : undefined;
  }

  private isHarmless(row: number): boolean {
    for (const { starts, ends } of this.texts) if (ends[row] - starts[row] > this.harmlessBytes) return false;
    return true;
  }

  private spreadBytes(key: RowKey, text: KeptText, row: number): number {
    const keyBytes = key.byteLength(row);
    const visitorKeyBytes = keyBytes + this.visitors.ends[row] - this.visitors.starts[row];
    return windowsPerEvent(key.table) * (keyBytes + text.jsonBytes(row) + visitorSets(key.table) * visitorKeyBytes);
  }
}

export function windowsPerEvent({ window }: TablePlan): number {
  return window.kind === 'fixed' ? Math.ceil(window.sizeMs / window.everyMs) : 1;
}

/** How many copies of its values an event may leave in a task's state, as parts of keys or as text in columns. */
export function valuesKeptPerEvent({ tables }: Plan): number {
  return tables.reduce((total, table) => {
    const keys = table.groupBy.length;
    const texts = table.columns.filter(({ field }) => field?.type === 'text' || field?.type === 'map').length;
    return total + windowsPerEvent(table) * (keys + texts + visitorSets(table) * (keys + 1));
  }, 0);
}

/** The columns that remember each visitor under the row's key. */
function visitorSets({ byVisitor, columns }: TablePlan): number {
  return byVisitor ? 0 : columns.filter(({ kind }) => kind === 'visitors').length;
}
