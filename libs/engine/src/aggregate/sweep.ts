// In a backlog, the entries in use may be many times what the cache holds. Nearly every event would then cost a read,
// a changelog record and a write to Postgres. But all state is by visitor, and the shuffle can be read again. So a
// sweep reads one stretch of it several times, each pass for a range of visitors that fits the cache, and writes a
// visitor's rows once. Ranges, and not hashes, so that a pass also keeps to one part of the indexes in LevelDB and Postgres.
//
// The first pass takes in the stretch's marks and requests as usual, and its commit decides where the stretch ends.
// The others take only events. Until the last has committed, no timer fires and no progress is reported.
import type { VisitorTest } from '../shuffle';
import { type Keeper, visitorOf } from './table';

const MAX_PASSES = 16;
/** In caches filled. It bounds the harm when ids rise with time, so that the last range gets all who come later. */
const MAX_STRETCH = 2 * MAX_PASSES;
const SAMPLED_ENTRIES = 1024;
const MAX_CUT_BYTES = 128;
/** With more, the cache is doing its work, and reading again would cost more than it could save. */
const MAX_EVENTS_PER_ENTRY = 2;

/** Part of the checkpoint, from the first pass's commit on. */
export interface Sweep {
  /** Visitors, ascending, that cut the state into parts of about equal size. */
  readonly cuts: readonly string[];
  readonly partsPerPass: number;
  /** From 0. */
  readonly pass: number;
  /** The stretch of the shuffle. The first pass may end it sooner. */
  readonly fromOffset: number;
  readonly untilOffset: number;
  /** As it was at `fromOffset`. */
  readonly watermarkMs: number;
}

/** How the cache came to be full since the last commit. */
export interface Overflow {
  readonly fromOffset: number;
  readonly nextOffset: number;
  readonly events: number;
  /** What is yet to be read, as a multiple of what was read. */
  readonly backlogRatio: number;
  readonly watermarkMs: number;
  readonly keepers: readonly Keeper[];
}

/** Halves the visitors of the first pass, or makes a first pass of plain reading. Undefined if a commit is better. */
export function narrow(
  sweep: Sweep | undefined,
  { fromOffset, nextOffset, events, backlogRatio, watermarkMs, keepers }: Overflow,
): Omit<Sweep, 'watermarkMs'> | undefined {
  const changedEntries = keepers.reduce((sum, { state }) => sum + state.changedSlots.length, 0);
  const cachedEntries = keepers.reduce((sum, { state }) => sum + state.cachedEntries, 0);
  if (backlogRatio < 1 || events > MAX_EVENTS_PER_ENTRY * changedEntries) return undefined;
  // A commit gets rid of entries that have not changed, and of those that are complete.
  if (2 * changedEntries < cachedEntries) return undefined;
  const sample = sampleOf(keepers, Math.ceil(changedEntries / SAMPLED_ENTRIES));
  if (2 * sample.filter(({ dueMs }) => dueMs <= watermarkMs).length >= sample.length) return undefined;

  const cuts = sweep?.cuts ?? cutsOf(sample.map(({ visitor }) => visitor));
  const parts = sweep?.partsPerPass ?? cuts.length + 1;
  const untilOffset = sweep?.untilOffset ?? fromOffset + MAX_STRETCH * (nextOffset - fromOffset);
  return parts > 1 ? { cuts, partsPerPass: Math.ceil(parts / 2), pass: 0, fromOffset, untilOffset } : undefined;
}

export function passesOf({ cuts, partsPerPass }: Sweep): number {
  return Math.ceil((cuts.length + 1) / partsPerPass);
}

export function sweepNotice(partition: number, sweep: Sweep): string {
  return (
    `The backlog of partition ${partition} outgrows the cache, and is read in ${passesOf(sweep)} passes. ` +
    'Its status stands still until the last.'
  );
}

/** The test of whether a visitor is of the pass in hand. */
export function passSelects({ cuts, partsPerPass, pass }: Sweep): VisitorTest {
  const cutBefore = (part: number): Buffer | undefined =>
    cuts[part - 1] === undefined ? undefined : Buffer.from(cuts[part - 1], 'latin1');
  const [from, until] = [cutBefore(pass * partsPerPass), cutBefore((pass + 1) * partsPerPass)];
  return (bytes, start, end) =>
    !(from && isBefore(bytes, start, end, from)) && (!until || isBefore(bytes, start, end, until));
}

function isBefore(bytes: Buffer, start: number, end: number, cut: Buffer): boolean {
  const length = end - start;
  for (let at = 0; at < length && at < cut.length; at++) {
    if (bytes[start + at] !== cut[at]) return bytes[start + at] < cut[at];
  }
  return length < cut.length;
}

/** Every `stride`th of the changed entries that belong to a visitor. */
function sampleOf(keepers: readonly Keeper[], stride: number): { visitor: string; dueMs: number }[] {
  return keepers
    .filter(({ visitorIn }) => visitorIn !== 'nowhere')
    .flatMap((keeper) =>
      keeper.state.changedSlots
        .filter((slot, index) => index % stride === 0 && keeper.state.has(slot))
        .map((slot) => ({ visitor: visitorOf(keeper, keeper.state.keyOf(slot)) as string, dueMs: keeper.dueMs(slot) })),
    );
}

function cutsOf(visitors: readonly string[]): string[] {
  const sorted = visitors.map((visitor) => visitor.slice(0, MAX_CUT_BYTES)).sort();
  const starts = Array.from(
    { length: MAX_PASSES },
    (_, part) => sorted[Math.floor((part * sorted.length) / MAX_PASSES)],
  );
  return [...new Set(starts)].slice(1);
}
