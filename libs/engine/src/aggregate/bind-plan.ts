import type { EventBatch } from '@windrow/events';
import type { Plan } from '@windrow/pipeline';
import type { TaskState } from '@windrow/state';
import { CampaignEvents } from '../campaign-events';
import { RowKey } from '../row-key';
import { CampaignTable } from './campaigns/campaign-table';
import { Duplicates } from './duplicates';
import { FixedTable } from './fixed-table';
import { SessionTable } from './session-table';
import type { Table } from './table';

/** Makes what a plan describes, reading from `batch` and remembering in `state`. */
export function bindPlan(
  plan: Plan,
  batch: EventBatch,
  state: TaskState<unknown>,
): { tables: Table[]; duplicates?: Duplicates } {
  const { visitor, id } = plan.input;
  const tables = plan.tables.map((table): Table => {
    const key = new RowKey(table, visitor, batch);
    return table.window.kind === 'session'
      ? new SessionTable(key, table.window, batch, state)
      : new FixedTable(key, table.window, batch, batch.column(visitor), state);
  });

  if (plan.campaigns !== undefined) {
    tables.push(new CampaignTable(plan.campaigns, new CampaignEvents(plan.campaigns, visitor, batch), batch, state));
  }
  return { tables, duplicates: id && new Duplicates(visitor, id, batch, state) };
}
