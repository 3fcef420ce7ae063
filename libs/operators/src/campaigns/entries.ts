// One record for each visitor and campaign.
//
//   key   = visitor, account, experiment                                                       all scalars
//   value = lastExposedMs, timeMs, variation, excluded, count, segment..., (goal, events, revenue)...
import { isDeepStrictEqual } from 'node:util';
import type { JsonRow } from '@windrow/aggregates';
import { type ByteReader, readSafeInteger, readScalar } from '@windrow/bytes';
import { type Exact, isoTime, toJson } from '@windrow/events';
import type { Flush } from '@windrow/plan';
import type { ObjectKind } from '../state/object-map';
import { readList, writeList, writeScalars } from '../state/scalar-lists';
import { type Entry, type GoalTotal, NO_GOALS } from './attribution';
import { type CampaignsPlan, storedSegmentsOf } from './campaigns-plan';
import { reconcileEntry } from './rebuild-campaigns';
import { campaignJson, type Tally } from './tally';

const ENTRY_BYTES = 400;
const VALUE_BYTES = 40;
const MAP_BYTES = 200;
const GOAL_BYTES = 160;
/** Visitors are retained up to 1/64 longer than asked, so that many share a timer. */
const TIMERS_PER_RETENTION = 64;

export interface KeptEntry {
  readonly entry: Entry;
  /** This is 0 unless `retain` was set at the time. */
  readonly lastExposedMs: number;
}

export function retentionTimerMs(retainMs: number): number {
  return Math.ceil(retainMs / TIMERS_PER_RETENTION);
}

/** The first stream time at which the visitor is no longer remembered. */
export function expiresAtMs({ lastExposedMs }: KeptEntry, plan: CampaignsPlan): number {
  return (lastExposedMs || (plan.retainFromMs ?? 0)) + (plan.retainMs ?? Infinity) + plan.graceMs + 1;
}

/** An entry from before `retain` was added has no timer. So it may be found in the state after it has expired. */
export function hasNoTimer({ lastExposedMs }: KeptEntry, { retainMs, retainFromMs }: CampaignsPlan): boolean {
  return retainMs === undefined || (lastExposedMs === 0 && retainFromMs !== undefined);
}

export function entryKind(plan: CampaignsPlan, tally: Tally): ObjectKind<KeptEntry> {
  const places = storedSegmentsOf(plan);
  const segments = plan.segments.map((segment) => ({ ...segment, place: places.indexOf(segment.name) }));
  const timerMs = retentionTimerMs(plan.retainMs ?? Infinity);

  return {
    read(reader) {
      const lastExposedMs = readSafeInteger(reader);
      const timeMs = readSafeInteger(reader);
      const variation = readScalar(reader) as string;
      const excluded = readScalar(reader) === 1;
      const stored = readList(reader, readScalar);
      const segments = places.map((name, place) => (name === null ? null : (stored[place] ?? null)));
      const goals = reader.done ? NO_GOALS : readGoals(reader);
      return { entry: { first: { timeMs, variation, segments }, excluded, goals }, lastExposedMs };
    },

    write({ entry: { first, excluded, goals }, lastExposedMs }, writer) {
      writeScalars(writer, [lastExposedMs, first.timeMs, first.variation, Number(excluded)]);
      writeList(writer, first.segments, (value) => [value]);
      for (const [goal, { events, revenue }] of goals) writeScalars(writer, [goal, events, revenue]);
    },

    dueMs: (kept) => (hasNoTimer(kept, plan) ? Infinity : Math.ceil(expiresAtMs(kept, plan) / timerMs) * timerMs),

    memoryBytes: ({ entry: { first, goals } }) =>
      first.segments.reduce<number>(
        (bytes, value) => bytes + (typeof value === 'string' ? VALUE_BYTES + value.length : 8),
        ENTRY_BYTES + (goals === NO_GOALS ? 0 : MAP_BYTES + goals.size * GOAL_BYTES),
      ),

    expire: (kept, watermarkMs) => (watermarkMs < expiresAtMs(kept, plan) ? kept : undefined),

    reconcile: reconcileEntry,

    changed(key, { entry }, committed, flush) {
      // An entry never moves to a later time, so such a one has taken the place of one that had expired.
      const written = committed && committed.entry.first.timeMs >= entry.first.timeMs ? committed.entry : undefined;
      const [visitor, account, experiment] = [0, 1, 2].map(() => readScalar(key) as string);
      if (written !== undefined) tally.book({ account, experiment }, written, -1);
      tally.book({ account, experiment }, entry, 1);
      writeRows({ ...campaignJson({ account, experiment }), visitor: toJson('text', visitor) }, entry, written, flush);
    },
  };

  /** The entry time is part of each row's key, so an earlier exposure replaces them all. */
  function writeRows(who: JsonRow, entry: Entry, written: Entry | undefined, { emit }: Flush): void {
    const keyOf = ({ first }: Entry): JsonRow => ({ ...who, entered_at: isoTime(first.timeMs) });
    const hasMoved = written !== undefined && written.first.timeMs !== entry.first.timeMs;
    if (hasMoved) emit({ op: 'delete', table: 'campaign_visitors', row: keyOf(written) });
    for (const goal of written?.goals.keys() ?? []) {
      if (!hasMoved && entry.goals.has(goal)) continue;
      emit({
        op: 'delete',
        table: 'campaign_visitor_goals',
        row: { ...keyOf(written as Entry), goal_id: toJson('text', goal) },
      });
    }

    if (entry.excluded !== written?.excluded || !isDeepStrictEqual(entry.first, written.first)) {
      const row: JsonRow = {
        ...keyOf(entry),
        variation: toJson('text', entry.first.variation),
        excluded: entry.excluded,
      };
      for (const { name, type, place } of segments) row[name] = toJson(type, entry.first.segments[place]);
      emit({ op: 'set', table: 'campaign_visitors', row });
    }
    for (const [goal, total] of entry.goals) {
      if (!hasMoved && isDeepStrictEqual(written?.goals.get(goal), total)) continue;
      const row = {
        ...keyOf(entry),
        goal_id: toJson('text', goal),
        events: total.events,
        revenue: toJson('decimal', total.revenue),
      };
      emit({ op: 'set', table: 'campaign_visitor_goals', row });
    }
  }
}

function readGoals(reader: ByteReader): Entry['goals'] {
  const goals = new Map<string, GoalTotal>();
  while (!reader.done) {
    goals.set(readScalar(reader) as string, { events: readSafeInteger(reader), revenue: readScalar(reader) as Exact });
  }
  return goals;
}
