import type { FixedWindowSpec } from '@windrow/windows';
import type { TablePlan } from '../windows/table-plan';

declare module '@windrow/plan' {
  interface OperatorSpecs {
    readonly funnels?: readonly FunnelPlan[];
  }
}

/** A funnel is a table whose columns are its steps, in order. Each is a count, and its `where` is the step's test. */
export interface FunnelPlan extends TablePlan {
  readonly window: FixedWindowSpec;
  /** From a chain's first event to its last, at most. */
  readonly withinMs: number;
}
