import { toJson } from '@windrow/events';
import type { Plan } from '@windrow/plan';
import type { RowChange } from '@windrow/topics';
import type { Campaign } from './attribution';
import { retentionTimerMs } from './entries';
import { ACTIVITY_TABLE } from './outputs';
import { campaignJson } from './tally';

/** When campaigns' rows go. */
export interface RowRetention {
  /** A campaign goes once campaigns are complete this far past its last event. */
  readonly keepMs: number;
  /** No campaign's last event is taken to be earlier, since events before this time were not noted. */
  readonly notedFromMs: number;
}

/** Rows never go before the last of their entries, whose later changes would take back counts that are gone. */
export function rowRetentionOf({ campaigns }: Plan): RowRetention | undefined {
  const { retainMs, retainRowsMs, activityFromMs = 0 } = campaigns ?? {};
  if (retainMs === undefined || retainRowsMs === undefined) return undefined;
  return { keepMs: Math.max(retainRowsMs, retainMs + retentionTimerMs(retainMs)), notedFromMs: activityFromMs };
}

/** The latest event of each campaign within one commit. It has at most one for each entry that changed. */
export class Activity {
  private readonly latest = new Map<string, { campaign: Campaign; timeMs: number }>();

  note(campaign: Campaign, timeMs: number): void {
    const key = `${campaign.account}\0${campaign.experiment}`;
    if (timeMs > (this.latest.get(key)?.timeMs ?? -1)) this.latest.set(key, { campaign, timeMs });
  }

  *take(): Iterable<RowChange> {
    for (const { campaign, timeMs } of this.latest.values()) {
      const row = { ...campaignJson(campaign), last_event_ms: toJson('integer', timeMs) };
      yield { op: 'add', table: ACTIVITY_TABLE, row };
    }
    this.latest.clear();
  }
}
