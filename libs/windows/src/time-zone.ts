const DAY_MS = 86_400_000;
const MINUTE_MS = 60_000;
const MAX_NAMED_ZONES = 1000;
const MAX_REMEMBERED_INSTANTS = 16_384;

/** Converts between instants and wall times: what a zone's clocks read, written as if the zone were UTC. */
export class TimeZone {
  private static readonly byName = new Map<string, TimeZone | undefined>();
  private readonly format: Intl.DateTimeFormat;
  /** Asking `Intl` takes microseconds, and the same few window bounds come up again and again. */
  private readonly instants = new Map<number, number>();
  private readonly offsetsByMinute = new Map<number, number>();

  constructor(name: string) {
    this.format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  }

  /** For names that come with events. Undefined if there is no such zone. */
  static named(name: string): TimeZone | undefined {
    const { byName } = TimeZone;
    if (byName.has(name)) return byName.get(name);
    if (byName.size === MAX_NAMED_ZONES) byName.clear();
    try {
      byName.set(name, new TimeZone(name));
    } catch {
      byName.set(name, undefined);
    }
    return byName.get(name);
  }

  /** For an event's time: what the clocks read then. No zone has changed its clocks in mid-minute since 2000. */
  wallAt(instantMs: number): number {
    const minute = Math.floor(instantMs / MINUTE_MS);
    let offsetMs = this.offsetsByMinute.get(minute);
    if (offsetMs === undefined) {
      if (this.offsetsByMinute.size === MAX_REMEMBERED_INSTANTS) this.offsetsByMinute.clear();
      this.offsetsByMinute.set(minute, (offsetMs = this.offsetMs(instantMs)));
    }
    return instantMs + offsetMs;
  }

  /** For an event's time: the inverse of `wallAt`. Of an hour that the clocks repeat, it takes the first. */
  instantAt(wallMs: number): number {
    const pastMinuteMs = wallMs % MINUTE_MS;
    return this.firstInstantAt(wallMs - pastMinuteMs) + pastMinuteMs;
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
