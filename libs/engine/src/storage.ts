// How much a pipeline holds, and how fast that grows. The history travels in the workers' reports, so it needs no table
// of its own, and whichever worker measures next carries it on.
import type { StorageSample, WorkerReport } from '@windrow/plan';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
/** This bounds a history at 15 samples. */
const KEEP_ONE_EVERY_MS = 2 * HOUR_MS;
/** Over less, a segment that is deleted or a compaction would be most of the change. */
const MIN_GROWTH_SPAN_MS = HOUR_MS;

export const STORAGE_PLACES = ['postgres', 'kafka', 'levelDb'] as const;

export interface Held {
  readonly bytes: number | null;
  /** The change over the last day, or over as much of it as was seen, scaled to a day. It may be negative. */
  readonly growthPerDay: number | null;
}

export type Storage = { readonly measuredAt: string } & Readonly<Record<(typeof STORAGE_PLACES)[number], Held>>;

export function newestHistory(reports: readonly WorkerReport[]): readonly StorageSample[] {
  const histories = reports.map(({ storage }) => storage?.history ?? []);
  return histories.sort((a, b) => (b.at(-1)?.atMs ?? 0) - (a.at(-1)?.atMs ?? 0)).at(0) ?? [];
}

/** Keeps the newest sample, and one for every two hours back to the last that is a day old. */
export function withSample(history: readonly StorageSample[], sample: StorageSample): StorageSample[] {
  const earlier = history.filter(({ atMs }) => atMs < sample.atMs);
  const [before, last] = earlier.slice(-2);
  if (earlier.length >= 2 && last.atMs - before.atMs < KEEP_ONE_EVERY_MS) earlier.pop();
  const dayOld = earlier.findLastIndex(({ atMs }) => sample.atMs - atMs >= DAY_MS);
  return [...earlier.slice(Math.max(0, dayOld)), sample];
}

export function storageOf(history: readonly StorageSample[]): Storage | null {
  const last = history.at(-1);
  if (last === undefined) return null;
  const heldIn = (place: (typeof STORAGE_PLACES)[number]): Held => {
    const bytes = last[place];
    const first = history.find((sample) => sample[place] !== null) ?? last;
    const spanMs = last.atMs - first.atMs;
    if (bytes === null || spanMs < MIN_GROWTH_SPAN_MS) return { bytes, growthPerDay: null };
    return { bytes, growthPerDay: Math.round(((bytes - Number(first[place])) * DAY_MS) / spanMs) };
  };
  const measuredAt = new Date(last.atMs).toISOString();
  return { measuredAt, postgres: heldIn('postgres'), kafka: heldIn('kafka'), levelDb: heldIn('levelDb') };
}
