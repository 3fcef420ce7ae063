// A chain is a visitor's way along a funnel's steps, and its level is how many it has taken. It loses nothing by taking
// a step at the first chance. Of two chains of one row at one level, the later start can do all that the earlier can. So
// a row needs one time for each level, and an event need only look at the chains that wait for its steps.
//
//   carry  = row...
//   row    = startMs:zigzag, lengthMs:varint, groupBy fields:sized, level:u8, then for each level that waits, from 1 on:
//            1 + how long after the window's start its chain began:varint, or 0 for no chain
import { ByteReader, ByteWriter } from '@windrow/bytes';
import { recentString } from '@windrow/events';
import type { FixedWindows, TimeWindow } from '@windrow/windows';
import { endOfTie, type KeptEvent, type Pass, type Sign } from '../timeline/fold';
import type { RowTally } from '../timeline/row-tally';
import { FIRST_STEP } from './funnel-events';
import { Tie } from './tie';

/** What all passes over one funnel share. */
export interface Course {
  readonly steps: number;
  readonly withinMs: number;
  readonly windows: FixedWindows;
  readonly text: ByteWriter;
  readonly tally: RowTally;
}

/** One visitor's part in one row of the funnel. */
interface Row extends TimeWindow {
  /** The `groupBy` fields as scalars, in a latin1 string. */
  readonly group: string;
  /** The highest that any of its chains has reached. */
  level: number;
  /** By level, when the chain that waits there began. */
  readonly chainsMs: (number | undefined)[];
}

const scratch = new ByteWriter();

/** One visitor's chains through one funnel. */
export class Chains implements Pass {
  private readonly rows = new Map<string, Row>();
  /** By level, the rows that have a chain there. */
  private readonly waiting: Row[][];
  /** The row of the last first step, which is usually that of the next. */
  private latest: Row | undefined;
  private sign: Sign = 0;

  constructor(
    private readonly course: Course,
    carry: string,
  ) {
    this.waiting = Array.from({ length: course.steps }, () => []);
    const { bytes, length } = scratch.reset().text(carry, 'latin1');
    for (const reader = new ByteReader(bytes, 0, length); !reader.done;) {
      const startMs = reader.zigzag();
      const row = this.rowOf({ startMs, endMs: startMs + reader.varint() }, reader.sizedText('latin1'));
      row.level = reader.byte();
      for (let level = 1; level <= this.highestWaiting(row); level++) {
        const code = reader.varint();
        if (code > 0) this.move(row, level, startMs + code - 1);
      }
    }
  }

  take(events: readonly KeptEvent[], sign: Sign): void {
    const { steps, windows, text } = this.course;
    this.sign = sign;
    for (let first = 0, end: number; first < events.length; first = end) {
      end = endOfTie(events, first);
      const { timeMs, roles } = events[first];
      const tie = end - first > 1 ? new Tie(events.slice(first, end), steps) : undefined;
      // Highest first, so that a chain which has moved is not moved again by the same events.
      for (let level = steps - 1; level > 0; level--) {
        if (this.waiting[level].length === 0) continue;
        const reached = tie ? tie.levelFrom(level) : level + ((roles >> level) & 1);
        if (reached > level) this.advance(level, reached, timeMs);
      }
      for (let index = first; index < end; index++) {
        const event = events[index];
        if (!(event.roles & FIRST_STEP)) continue;
        const row = this.rowOf(windows.windowsAt(timeMs)[0], recentString(text, event.start, event.end));
        this.move(row, tie ? tie.levelFrom(1, index - first) : 1, timeMs);
      }
    }
  }

  carryAt(timeMs: number): string {
    const isLive = (chainMs: number | undefined): chainMs is number =>
      chainMs !== undefined && timeMs - chainMs <= this.course.withinMs;
    scratch.reset();
    // Sorted, so that equal states give equal carries.
    for (const key of [...this.rows.keys()].sort()) {
      const row = this.rows.get(key) as Row;
      const { startMs, endMs, chainsMs } = row;
      if (endMs <= timeMs && (row.level === this.course.steps || !chainsMs.some(isLive))) continue;
      scratch
        .zigzag(startMs)
        .varint(endMs - startMs)
        .sizedText(row.group, 'latin1')
        .byte(row.level);
      for (let level = 1; level <= this.highestWaiting(row); level++) {
        const chainMs = chainsMs[level];
        scratch.varint(isLive(chainMs) ? 1 + chainMs - startMs : 0);
      }
    }
    return scratch.bytes.toString('latin1', 0, scratch.length);
  }

  /** Moves every chain that waits at a level, and drops those that have run out of time. */
  private advance(level: number, reached: number, timeMs: number): void {
    const rows = this.waiting[level];
    for (let row = rows.pop(); row !== undefined; row = rows.pop()) {
      const chainMs = row.chainsMs[level] as number;
      row.chainsMs[level] = undefined;
      if (timeMs - chainMs <= this.course.withinMs) this.move(row, reached, chainMs);
    }
  }

  /** Puts the chain that began at `chainMs` at a level, and counts the visitor in the columns that are new to the row. */
  private move(row: Row, level: number, chainMs: number): void {
    const { steps, tally } = this.course;
    if (level > row.level && this.sign !== 0) {
      tally.beginKey(row).text(row.group, 'latin1');
      const rowAt = tally.rowAt();
      for (let step = row.level; step < level; step++) tally.increase(rowAt + step, this.sign);
    }
    row.level = Math.max(row.level, level);
    if (row.level === steps) return;
    const waitingMs = row.chainsMs[level];
    if (waitingMs === undefined) this.waiting[level].push(row);
    row.chainsMs[level] = Math.max(waitingMs ?? chainMs, chainMs);
  }

  /** No chain is worth keeping in a row whose last step has been reached. */
  private highestWaiting({ level }: Row): number {
    return level === this.course.steps ? 0 : level;
  }

  private rowOf({ startMs, endMs }: TimeWindow, group: string): Row {
    if (this.latest?.startMs === startMs && this.latest.group === group) return this.latest;
    const key = `${startMs} ${group}`;
    this.latest = this.rows.get(key);
    if (this.latest === undefined)
      this.rows.set(key, (this.latest = { startMs, endMs, group, level: 0, chainsMs: [] }));
    return this.latest;
  }
}
