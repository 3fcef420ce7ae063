import { type EventBatch, TextColumn } from '@windrow/events';
import { MAX_JSON_BYTES_PER_BYTE, operatorsOf } from '@windrow/operators';
import type { Plan, Selector } from '@windrow/plan';

/** This bounds all of one event's rows together, since a task cannot commit in the middle of an event. */
const MAX_SPREAD_BYTES = 128 << 20;

export interface TableRejection {
  readonly table: string;
  readonly detail: string;
}

export interface Verdict {
  /** The tables that select the event but reject it, in the plan's order. */
  readonly rejections: readonly TableRejection[];
  /** Whether another table selects it and has room for it. */
  readonly isTaken: boolean;
}

/** Finds the tables that an event is too large for. It goes by the event alone, so every stage finds the same. */
export class TableLimits {
  /** An event with no longer value than this breaks no limit. */
  readonly harmlessBytes: number;
  /** One for each operator, in the plan's order. */
  readonly selectors: readonly Selector[];
  private readonly names: readonly string[];
  private readonly texts: readonly TextColumn[];

  constructor(plan: Plan, batch: EventBatch, maxSummaryBatchBytes: number) {
    this.selectors = operatorsOf(plan).map((operator) => operator.selector(batch, maxSummaryBatchBytes));
    this.names = operatorsOf(plan).map(({ name }) => name);
    this.texts = plan.shuffledFields.map((name) => batch.column(name)).filter((it) => it instanceof TextColumn);
    this.harmlessBytes = Math.min(
      ...this.selectors.map(({ harmlessBytes }) => harmlessBytes),
      MAX_SPREAD_BYTES / MAX_JSON_BYTES_PER_BYTE / copiesPerEvent(plan),
    );
  }

  /** Undefined if no table rejects the event. */
  judge(row: number): Verdict | undefined {
    if (this.texts.every(({ starts, ends }) => ends[row] - starts[row] <= this.harmlessBytes)) return undefined;
    const rejections: TableRejection[] = [];
    let isTaken = false;
    let roomBytes = MAX_SPREAD_BYTES;
    for (const [index, selector] of this.selectors.entries()) {
      if (!selector.selects(row)) continue;
      const table = this.names[index];
      let detail = selector.oversize(row);
      const bytes = detail === undefined ? selector.spreadBytes(row) : 0;
      if (bytes <= roomBytes) roomBytes -= bytes;
      else
        detail = `The event's rows in ${table} take ${bytes} bytes; the limit is ${MAX_SPREAD_BYTES} for all tables.`;
      if (detail === undefined) isTaken = true;
      else rejections.push({ table, detail });
    }
    return rejections.length > 0 ? { rejections, isTaken } : undefined;
  }
}

export function copiesPerEvent(plan: Plan): number {
  return operatorsOf(plan).reduce((total, operator) => total + operator.copiesPerEvent, 0);
}
