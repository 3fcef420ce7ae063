import type { EventBatch } from '@windrow/events';
import { compilePredicate, type RowTest } from '@windrow/predicates';
import { RowKey } from '../windows/row-key';
import type { FunnelPlan } from './funnel-plan';

/** The bit of a funnel's first step. The others follow it, in order. */
export const FIRST_STEP = 1;

/** Which steps of a funnel the events of a batch are. */
export class FunnelEvents {
  readonly key: RowKey;
  private readonly matches: RowTest;
  private readonly steps: readonly RowTest[];

  constructor(funnel: FunnelPlan, visitorField: string, batch: EventBatch) {
    this.key = new RowKey({ ...funnel, where: funnel.columns[0].where }, visitorField, batch);
    this.matches = compilePredicate(funnel.where, batch);
    this.steps = funnel.columns.map(({ where }) => compilePredicate(where, batch));
  }

  /** Whether the event is the first step, which it is only if it has a value for each `groupBy` field. */
  begins(row: number): boolean {
    return this.key.selects(row);
  }

  /** A bit for each step that the event is. */
  stepsOf(row: number): number {
    const { steps } = this;
    if (this.key.visitors.isNull(row) || !this.matches(row)) return 0;
    let bits = this.begins(row) ? FIRST_STEP : 0;
    for (let step = 1; step < steps.length; step++) if (steps[step](row)) bits |= FIRST_STEP << step;
    return bits;
  }
}
