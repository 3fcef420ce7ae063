import { isoTime, toJson } from '@windrow/events';
import type { RowChange } from '@windrow/topics';
import type { Conversion } from './attribution';
import { UNMATCHED_TABLE } from './outputs';
import { campaignJson } from './tally';

const HOUR_MS = 3_600_000;

/**
 * Adds up one commit's increments to the counts of conversions that match no campaign. It needs no state of its own: a
 * journal keeps each conversion for as long as an exposure could claim it or let it go. That bounds this too, since the
 * cache holds every conversion that is booked here until the commit.
 */
export class UnmatchedTally {
  private readonly counters = new Map<string, { like: Conversion; hourMs: number; events: number }>();

  constructor(private readonly fromMs = Infinity) {}

  book(conversion: Conversion, sign: 1 | -1): void {
    const { timeMs, account, experiment, goal } = conversion;
    if (timeMs < this.fromMs) return;
    const hourMs = timeMs - (timeMs % HOUR_MS);
    const key = [account, experiment, hourMs, goal].join('\0');
    const counter = this.counters.get(key);
    if (counter === undefined) this.counters.set(key, { like: conversion, hourMs, events: sign });
    else counter.events += sign;
  }

  *take(): Iterable<RowChange> {
    for (const { like, hourMs, events } of this.counters.values()) {
      if (events === 0) continue;
      // A key cannot be null, and no field's text is empty.
      const named = campaignJson({ account: like.account ?? '', experiment: like.experiment ?? '' });
      const row = { ...named, window_start: isoTime(hourMs), goal_id: toJson('text', like.goal), events };
      yield { op: 'add', table: UNMATCHED_TABLE, row };
    }
    this.counters.clear();
  }
}
