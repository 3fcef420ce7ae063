// One record for each visitor and campaign.
//
//   key   = visitor, account, experiment                                                       all scalars
//   value = lastExposedMs, timeMs, variation, excluded, count, segment..., (goal, events, revenue)...
import type { JsonRow } from '@windrow/aggregates';
import { ByteReader, readSafeInteger, readScalar, type Scalar, writeScalar } from '@windrow/bytes';
import type { Entry, GoalTotal } from '@windrow/campaigns';
import { type Exact, toJson } from '@windrow/events';
import { type CampaignsPlan, storedSegmentsOf } from '@windrow/pipeline';
import { isoTime } from '../../iso-time';
import type { ObjectKind } from '../object-map';
import type { Settling } from '../table';
import { campaignJson, type Tally } from './tally';

const ENTRY_BYTES = 600;
const VALUE_BYTES = 40;
const GOAL_BYTES = 160;
/** Visitors are retained for at most this share longer than asked, so that many share a timer. */
const TIMERS_PER_RETENTION = 64;

export interface KeptEntry {
  entry: Entry;
  /** What Postgres has. It differs from `entry` only between a change and the next commit, so it is not stored. */
  written: Entry | undefined;
  /** Kept up only if visitors are not retained for ever. */
  lastExposedMs: number;
}

export function entryKind(plan: CampaignsPlan, tally: Tally): ObjectKind<KeptEntry> {
  const { retainMs = Infinity, graceMs } = plan;
  const places = storedSegmentsOf(plan);
  const segments = plan.segments.map((segment) => ({ ...segment, place: places.indexOf(segment.name) }));
  const forgottenAtMs = ({ lastExposedMs }: KeptEntry): number => lastExposedMs + retainMs + graceMs + 1;
  const timerMs = Math.ceil(retainMs / TIMERS_PER_RETENTION);

  return {
    read(reader) {
      const next = <T extends Scalar>(): T => readScalar(reader) as T;
      const [lastExposedMs, timeMs, variation, excluded] = [
        readSafeInteger(reader),
        readSafeInteger(reader),
        next<string>(),
        next() === 1,
      ];
      const stored = Array.from({ length: reader.listLength(readSafeInteger(reader)) }, () => next());
      const first = {
        timeMs,
        variation,
        segments: places.map((name, place) => (name === null ? null : (stored[place] ?? null))),
      };
      const goals = new Map<string, GoalTotal>();
      while (!reader.done) goals.set(next<string>(), { events: readSafeInteger(reader), revenue: next<Exact>() });
      const entry = { first, excluded, goals };
      return { entry, written: entry, lastExposedMs };
    },

    write({ entry: { first, excluded, goals }, lastExposedMs }, writer) {
      const totals = [...goals].flatMap(([goal, { events, revenue }]) => [goal, events, revenue]);
      const head = [lastExposedMs, first.timeMs, first.variation, Number(excluded), first.segments.length];
      for (const scalar of [...head, ...first.segments, ...totals]) writeScalar(writer, scalar);
    },

    dueMs: (kept) => (retainMs === Infinity ? Infinity : Math.ceil(forgottenAtMs(kept) / timerMs) * timerMs),

    memoryBytes: ({ entry: { first, goals } }) =>
      first.segments.reduce<number>(
        (bytes, value) => bytes + (typeof value === 'string' ? VALUE_BYTES + value.length : 8),
        ENTRY_BYTES + goals.size * GOAL_BYTES,
      ),

    settle(kept, key, settling) {
      const { entry, written } = kept;
      if (entry !== written) {
        const reader = new ByteReader(key);
        const [visitor, account, experiment] = [0, 1, 2].map(() => readScalar(reader) as string);
        if (written !== undefined) tally.book({ account, experiment }, written, -1);
        tally.book({ account, experiment }, entry, 1);
        writeRows({ ...campaignJson({ account, experiment }), visitor: toJson('text', visitor) }, kept, settling);
        kept.written = entry;
      }
      return settling.watermarkMs < forgottenAtMs(kept) ? kept : undefined;
    },
  };

  /** The entry time is part of each row's key, so an earlier exposure replaces them all. */
  function writeRows(who: JsonRow, { entry, written }: KeptEntry, { write }: Settling): void {
    const keyOf = ({ first }: Entry): JsonRow => ({ ...who, entered_at: isoTime(first.timeMs) });
    const hasMoved = written !== undefined && written.first.timeMs !== entry.first.timeMs;
    if (hasMoved) write({ op: 'delete', table: 'campaign_visitors', row: keyOf(written) });
    for (const goal of written?.goals.keys() ?? []) {
      if (!hasMoved && entry.goals.has(goal)) continue;
      write({
        op: 'delete',
        table: 'campaign_visitor_goals',
        row: { ...keyOf(written as Entry), goal_id: toJson('text', goal) },
      });
    }

    if (entry.first !== written?.first || entry.excluded !== written.excluded) {
      const row: JsonRow = {
        ...keyOf(entry),
        variation: toJson('text', entry.first.variation),
        excluded: entry.excluded,
      };
      for (const { name, type, place } of segments) row[name] = toJson(type, entry.first.segments[place]);
      write({ op: 'set', table: 'campaign_visitors', row });
    }
    for (const [goal, total] of entry.goals) {
      if (!hasMoved && written?.goals.get(goal) === total) continue;
      const row = {
        ...keyOf(entry),
        goal_id: toJson('text', goal),
        events: total.events,
        revenue: toJson('decimal', total.revenue),
      };
      write({ op: 'set', table: 'campaign_visitor_goals', row });
    }
  }
}
