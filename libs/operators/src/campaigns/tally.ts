import type { JsonRow } from '@windrow/aggregates';
import { addExact, type Exact, isoTime, toJson } from '@windrow/events';
import type { RowChange } from '@windrow/topics';
import type { Campaign, Entry } from './attribution';
import { type Booking, bookingsOf } from './counters';

/** Adds up one commit's increments to the minute counters. It has at most a few for each entry that changed. */
export class Tally {
  private readonly counters = new Map<string, { campaign: Campaign; booking: Booking; amounts: Exact[] }>();

  book(campaign: Campaign, entry: Entry, sign: 1 | -1): void {
    for (const booking of bookingsOf(entry)) {
      const key = [campaign.account, campaign.experiment, booking.minuteMs, booking.variation, booking.goal].join('\0');
      const counter = this.counters.get(key) ?? { campaign, booking, amounts: booking.amounts.map(() => 0) };
      counter.amounts = booking.amounts.map((amount, at) =>
        addExact(counter.amounts[at], sign === 1 ? amount : -amount),
      );
      this.counters.set(key, counter);
    }
  }

  *take(): Iterable<RowChange> {
    for (const { campaign, booking, amounts } of this.counters.values()) {
      if (amounts.every((amount) => amount === 0)) continue;
      const key = {
        ...campaignJson(campaign),
        window_start: isoTime(booking.minuteMs),
        variation: toJson('text', booking.variation),
      };
      if (booking.goal === null) {
        yield {
          op: 'add',
          table: 'campaign_minutes',
          row: { ...key, hits: Number(amounts[0]), excluded: Number(amounts[1]) },
        };
      } else {
        const money = { revenue: toJson('decimal', amounts[1]), revenue_squares: toJson('square', amounts[2]) };
        const row = { ...key, goal_id: toJson('text', booking.goal), conversions: Number(amounts[0]), ...money };
        yield { op: 'add', table: 'campaign_goals', row };
      }
    }
    this.counters.clear();
  }
}

export function campaignJson({ account, experiment }: Campaign): JsonRow {
  return { account_id: toJson('text', account), experiment_id: toJson('text', experiment) };
}
