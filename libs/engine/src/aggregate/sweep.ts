// In a backlog, the entries in use may be many times what the cache holds. Nearly every event would then cost a read,
// a changelog record and a write to Postgres. But all state is by visitor, and the shuffle can be read again. So a
// sweep reads one stretch of it several times, each pass for a range of visitors that fits the cache, and writes a
// visitor's rows once. Ranges, and not hashes, so that a pass also keeps to one part of the indexes in LevelDB and Postgres.
//
// The first pass takes in the stretch's marks and requests as usual, and its commit decides where the stretch ends.
// The others take only events. Until the last has committed, no timer fires and no progress is reported.
import assert from 'node:assert';
import { type KeyedState, visitorOf } from '@windrow/plan';
import type { VisitorTest } from '../shuffle';

const MAX_PASSES = 16;
/** A stretch is at most this many cachefuls, since ids that rise with time all fall into the last range. */
const MAX_STRETCH = 8 * MAX_PASSES;
const SAMPLED_ENTRIES = 1024;
const MAX_CUT_BYTES = 128;
/** With more events per entry, the cache is effective, and rereading would cost more than it saves. */
const MAX_EVENTS_PER_ENTRY = 2;

/** Part of the checkpoint, from the first pass's commit on. */
export interface Sweep {
  /** Visitors, ascending, that cut the state into parts of about equal size. */
  readonly cuts: readonly string[];
  readonly partsPerPass: number;
  /** Passes are numbered from 0. */
  readonly pass: number;
  /** The stretch of the shuffle. The first pass may end it sooner. */
  readonly fromOffset: number;
  readonly untilOffset: number;
  /** The watermark at `fromOffset`. */
  readonly watermarkMs: number;
}

/** How the cache came to be full since the last commit. */
export interface Overflow {
  readonly fromOffset: number;
  readonly nextOffset: number;
  readonly events: number;
  /** Otherwise it is the number of changed entries that is over its bound. */
  readonly isOverBytes: boolean;
  /** What is yet to be read, as a multiple of what was read. */
  readonly backlogRatio: number;
  readonly watermarkMs: number;
  readonly states: readonly KeyedState[];
}

export type SweepPhase = 'none' | 'first-pass' | 'later-pass';

const NEXT_PHASES: Readonly<Record<SweepPhase, readonly SweepPhase[]>> = {
  none: ['first-pass'],
  // A first pass starts over with fewer visitors whenever it fills the cache, and steps aside for a revision.
  'first-pass': ['first-pass', 'later-pass', 'none'],
  'later-pass': ['later-pass', 'none'],
};

/** Where one task stands in a sweep, if it is in one. It only decides: the task does the reading and the committing. */
export class Sweeper {
  /** Tests whether a visitor belongs to the current pass. Undefined outside a sweep. */
  selects: VisitorTest | undefined;

  /** `sweep` is the checkpoint's. A first pass is never stored: its commit begins the second. */
  constructor(private sweep: Sweep | undefined) {
    assert(sweep?.pass !== 0, 'A checkpoint holds the first pass of a sweep.');
    this.selects = sweep && passSelects(sweep);
  }

  /** Each pass has its own object, so callers detect a new pass by identity. */
  get current(): Sweep | undefined {
    return this.sweep;
  }

  get phase(): SweepPhase {
    return phaseOf(this.sweep);
  }

  get untilOffset(): number {
    return this.sweep?.untilOffset ?? Infinity;
  }

  /**
   * The cache is full. Returns true if a first pass with fewer visitors has begun, for which the task must roll back.
   * With false, a commit is the better way to make room.
   */
  narrow(overflow: Overflow, committedWatermarkMs: number): boolean {
    const narrowed = this.phase === 'later-pass' ? undefined : narrow(this.sweep, overflow);
    if (narrowed !== undefined) this.moveTo({ ...narrowed, watermarkMs: committedWatermarkMs });
    return narrowed !== undefined;
  }

  /** Called before a commit at `nextOffset`. A first pass ends wherever it has got to, and that ends the stretch. */
  endPass(nextOffset: number): 'unfinished' | 'next-pass' | 'finished' {
    const { sweep } = this;
    assert(sweep !== undefined && nextOffset <= sweep.untilOffset, 'A pass has read beyond its stretch.');
    if (sweep.pass > 0 && nextOffset < sweep.untilOffset) return 'unfinished';
    const isLast = sweep.pass + 1 === passesOf(sweep);
    this.moveTo(isLast ? undefined : { ...sweep, untilOffset: nextOffset, pass: sweep.pass + 1 });
    return isLast ? 'finished' : 'next-pass';
  }

  /** Calls off a first pass that has yet to take anything in. */
  callOff(): void {
    if (this.sweep !== undefined) this.moveTo(undefined);
  }

  /** Lets ordinary commits be made at the very start of a first pass. */
  async whileAside(work: () => Promise<void>): Promise<void> {
    const { sweep } = this;
    if (sweep === undefined) return work();
    this.moveTo(undefined);
    await work();
    this.moveTo(sweep);
  }

  private moveTo(sweep: Sweep | undefined): void {
    assert(
      NEXT_PHASES[this.phase].includes(phaseOf(sweep)),
      `A sweep cannot go from ${this.phase} to ${phaseOf(sweep)}.`,
    );
    this.sweep = sweep;
    this.selects = sweep && passSelects(sweep);
  }
}

export function sweepNotice(partition: number, sweep: Sweep): string {
  return (
    `The backlog of partition ${partition} outgrows the cache, and is read in ${passesOf(sweep)} passes. ` +
    'Its status stands still until the last.'
  );
}

function phaseOf(sweep: Sweep | undefined): SweepPhase {
  if (sweep === undefined) return 'none';
  return sweep.pass === 0 ? 'first-pass' : 'later-pass';
}

function passesOf({ cuts, partsPerPass }: Sweep): number {
  return Math.ceil((cuts.length + 1) / partsPerPass);
}

/** Begins a first pass, or halves the visitors of the current one. Returns undefined if a commit is better. */
function narrow(
  sweep: Sweep | undefined,
  { fromOffset, nextOffset, events, isOverBytes, backlogRatio, watermarkMs, states }: Overflow,
): Omit<Sweep, 'watermarkMs'> | undefined {
  const changedEntries = states.reduce((sum, { map }) => sum + map.changedSlots.length, 0);
  const cachedEntries = states.reduce((sum, { map }) => sum + map.cachedEntries, 0);
  // Each of the commits that the rest of the backlog would take has to read, fold and write these again.
  const refolded = backlogRatio * states.reduce((sum, { keptEvents = 0 }) => sum + keptEvents, 0);
  if (backlogRatio < 1 || events > MAX_EVENTS_PER_ENTRY * changedEntries + refolded) return undefined;
  // A commit gets rid of entries that have not changed, and of those that are complete.
  if (isOverBytes && 2 * changedEntries < cachedEntries) return undefined;
  const sample = sampleOf(states, Math.ceil(changedEntries / SAMPLED_ENTRIES));
  if (2 * sample.filter(({ dueMs }) => dueMs <= watermarkMs).length >= sample.length) return undefined;

  const cuts = sweep?.cuts ?? cutsOf(sample.map(({ visitor }) => visitor));
  const parts = sweep?.partsPerPass ?? cuts.length + 1;
  const untilOffset = sweep?.untilOffset ?? fromOffset + MAX_STRETCH * (nextOffset - fromOffset);
  return parts > 1 ? { cuts, partsPerPass: Math.ceil(parts / 2), pass: 0, fromOffset, untilOffset } : undefined;
}

function passSelects({ cuts, partsPerPass, pass }: Sweep): VisitorTest {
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
function sampleOf(states: readonly KeyedState[], stride: number): { visitor: string; dueMs: number }[] {
  return states
    .filter(({ visitorIn }) => visitorIn !== 'nowhere')
    .flatMap((keyed) =>
      keyed.map.changedSlots
        .filter((slot, index) => index % stride === 0 && keyed.map.has(slot))
        .map((slot) => {
          const visitor = visitorOf(keyed, keyed.map.keyOf(slot));
          return { visitor: typeof visitor === 'string' ? visitor : '', dueMs: keyed.dueMs(slot) };
        }),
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
