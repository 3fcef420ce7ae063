const DAY_MS = 86_400_000;
const MAX_REMEMBERED_INSTANTS = 16_384;

/** Converts between instants and wall times: what a zone's clocks read, written as if the zone were UTC. */
export class TimeZone {
  private readonly format: Intl.DateTimeFormat;
  /** Asking `Intl` takes microseconds, and the same few window bounds come up again and again. */
  private readonly instants = new Map<number, number>();

  constructor(name: string) {
    this.format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  }

  /** How far the zone's clocks are ahead of UTC at an instant. */
  offsetMs(instantMs: number): number {
    const [, sign = '+', hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(this.format.format(instantMs)) ?? [];
    return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  }

  /** The first instant at which the clocks read `wallMs` or later. It never falls as `wallMs` rises. */
  firstInstantAt(wallMs: number): number {
    let instantMs = this.instants.get(wallMs);
    if (instantMs === undefined) {
      if (this.instants.size === MAX_REMEMBERED_INSTANTS) this.instants.clear();
      this.instants.set(wallMs, (instantMs = this.search(wallMs)));
    }
    return instantMs;
  }

  private search(wallMs: number): number {
    const reads = (instantMs: number): number => instantMs + this.offsetMs(instantMs);
    const [before, after] = [this.offsetMs(wallMs - DAY_MS), this.offsetMs(wallMs + DAY_MS)];
    let [earlyMs, lateMs] = [wallMs - Math.max(before, after), wallMs - Math.min(before, after)];
    if (reads(earlyMs) === wallMs) return earlyMs;
    if (reads(lateMs) === wallMs) return lateMs;
    // The clocks jumped over this time. Find the jump.
    while (lateMs - earlyMs > 1) {
      const middleMs = Math.floor((earlyMs + lateMs) / 2);
      if (reads(middleMs) < wallMs) earlyMs = middleMs;
      else lateMs = middleMs;
    }
    return lateMs;
  }
}
