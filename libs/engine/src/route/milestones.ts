const MINUTE_MS = 60_000;
const MAX_MILESTONES = 512;

/** No valid event before `offset` has a time later than `highestMs`. */
export type Milestone = readonly [offset: number, highestMs: number];

/**
 * A sketch of how event time has risen along one input partition. When Kafka has deleted the partition's head, it
 * tells up to what time events may be missing, and so which windows must not be rebuilt.
 */
export class Milestones {
  /** Whether `list` has changed since this was last cleared. */
  isChanged = false;

  constructor(
    readonly list: Milestone[],
    /** The latest time of any valid event so far; 0 before the first. */
    public highestMs: number,
  ) {}

  pass(offset: number, timeMs: number): void {
    if (timeMs <= this.highestMs) return;
    if (Math.floor(timeMs / MINUTE_MS) > Math.floor(this.highestMs / MINUTE_MS)) this.add(offset);
    this.highestMs = timeMs;
  }

  /** The partition was recreated, and goes on from `offset` with none of what it had. */
  restartAt(offset: number): void {
    this.list.length = 0;
    this.add(offset);
  }

  highestBeforeMs(offset: number): number {
    return this.list.find(([at]) => at >= offset)?.[1] ?? this.highestMs;
  }

  /** When full, it loses the milestone that leaves the smallest gap for its age. Never the first, which may be 0. */
  private add(offset: number): void {
    const { list, highestMs } = this;
    this.isChanged = true;
    if (list.push([offset, highestMs]) <= MAX_MILESTONES) return;
    const cost = (at: number): number => (list[at + 1][1] - list[at - 1][1]) / (highestMs - list[at][1] + MINUTE_MS);
    let cheapest = 1;
    for (let at = 2; at < list.length - 1; at++) if (cost(at) < cost(cheapest)) cheapest = at;
    list.splice(cheapest, 1);
  }
}
