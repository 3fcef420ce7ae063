// In a backlog, the entries in use may be many times what the cache holds. Nearly every event would then cost a read,
// a changelog record and a write to Postgres. But all state is by visitor, and the shuffle can be read again. So a
// sweep reads one stretch of it several times, each pass for a range of visitors that fits the cache, and writes each
// row once. Ranges, and not hashes, so that a pass also keeps to one part of the indexes in LevelDB and Postgres.
//
// The first pass takes in the stretch's marks and requests as usual, and its commit decides where the stretch ends.
// The others take only events. Until the last has committed, no timer fires and no progress is reported.
import type { TextColumn } from '@windrow/events';
import { type Keeper, visitorOf } from './table';

const MAX_PASSES = 16;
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
  /** The stretch of the shuffle. It has no end during the first pass. */
  readonly fromOffset: number;
  readonly untilOffset?: number;
  /** As it was at `fromOffset`. */
  readonly watermarkMs: number;
}

/** How the cache came to be full since the last commit. */
export interface Overflow {
  readonly events: number;
  readonly changedEntries: number;
  /** What is yet to be read, as a multiple of what was read. */
  readonly backlogRatio: number;
  readonly watermarkMs: number;
  readonly keepers: readonly Keeper[];
}

/** Halves the visitors of the first pass, or makes a first pass of plain reading. Undefined if a commit is better. */
export function narrow(
  sweep: Sweep | undefined,
  { events, changedEntries, backlogRatio, watermarkMs, keepers }: Overflow,
): Pick<Sweep, 'cuts' | 'partsPerPass'> | undefined {
  if (backlogRatio < 1 || events > MAX_EVENTS_PER_ENTRY * changedEntries) return undefined;
  const sample = sampleOf(keepers, Math.ceil(changedEntries / SAMPLED_ENTRIES));
  // What is complete will not come again, and a commit gets rid of it.
  if (2 * sample.filter(({ dueMs }) => dueMs <= watermarkMs).length >= sample.length) return undefined;
  const cuts = sweep?.cuts ?? cutsOf(sample.map(({ visitor }) => visitor));
  const parts = sweep?.partsPerPass ?? cuts.length + 1;
  return parts > 1 ? { cuts, partsPerPass: Math.ceil(parts / 2) } : undefined;
}

export function isLastPass({ cuts, partsPerPass, pass }: Sweep): boolean {
  return (pass + 1) * partsPerPass > cuts.length;
}

/** The test of whether an event is of the pass in hand. */
export function passSelects({ cuts, partsPerPass, pass }: Sweep, visitors: TextColumn): (row: number) => boolean {
  const cutBefore = (part: number): Buffer | undefined =>
    cuts[part - 1] === undefined ? undefined : Buffer.from(cuts[part - 1], 'latin1');
  const [from, until] = [cutBefore(pass * partsPerPass), cutBefore((pass + 1) * partsPerPass)];
  return (row) => !(from && isBefore(visitors, row, from)) && (!until || isBefore(visitors, row, until));
}

function isBefore({ text: { bytes }, starts, ends }: TextColumn, row: number, cut: Buffer): boolean {
  const [start, length] = [starts[row], ends[row] - starts[row]];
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
