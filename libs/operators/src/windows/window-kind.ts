import type { UserCode } from '@windrow/code';
import type { EventBatch } from '@windrow/events';
import type { Table, Windowing } from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import type { WindowSpec } from '@windrow/windows';
import type { RowKey } from './row-key';

/** One kind of window: a folder here, a spec in `@windrow/windows`, its keys in `window-syntax.ts`, and a line in `window-kinds.ts`. */
export interface WindowKind<Spec extends WindowSpec = WindowSpec> {
  /** If its tables must group by the visitor, the reason. */
  readonly whyByVisitor?: string;
  /** Whether a row may be made by merging others, so that a custom aggregate needs `merge`. */
  readonly mergesRows?: true;
  /** The text that one row's columns may keep together. */
  readonly maxRowTextBytes: number;
  readonly boundComments: { readonly window_start: string; readonly window_end: string };
  /** Describes the windows of one spec, ignoring earlier revisions. */
  windowing(spec: Spec): Windowing;
  bind(rowKey: RowKey, spec: Spec, batch: EventBatch, state: TaskState<unknown>, code?: UserCode): Table;
}
