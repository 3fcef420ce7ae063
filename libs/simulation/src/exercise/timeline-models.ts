// The rules of joins and funnels, by trying everything. They share no code with the engine.

interface Timed {
  readonly timestamp: number;
}

export interface JoinRule<Event, Value> {
  readonly pick: 'last' | 'first';
  readonly withinMs: number;
  /** Null or undefined for an event that is no touch. */
  valueOf(event: Event): Value | null | undefined;
}

/** `events` are all of the visitor's, `event` among them. */
export function joinedValue<Event extends Timed, Value extends string | number>(
  { pick, withinMs, valueOf }: JoinRule<Event, Value>,
  event: Event,
  events: readonly Event[],
): Value | undefined {
  const pairs = events
    .filter(({ timestamp }) => timestamp >= event.timestamp - withinMs && timestamp <= event.timestamp)
    .flatMap((touch) => {
      const value = valueOf(touch);
      return value === null || value === undefined ? [] : [{ timeMs: touch.timestamp, value }];
    })
    .sort((a, b) => a.timeMs - b.timeMs || (a.value < b.value ? -1 : 1));
  return pairs.at(pick === 'last' ? -1 : 0)?.value;
}

export interface FunnelRule<Event> {
  readonly steps: readonly ((event: Event) => boolean)[];
  readonly withinMs: number;
}

/** The length of the longest chain that begins with `chain`, among all of a visitor's `events`. */
export function longestChain<Event extends Timed>(
  rule: FunnelRule<Event>,
  chain: readonly Event[],
  events: readonly Event[],
): number {
  const [fromMs, untilMs] = [chain[chain.length - 1].timestamp, chain[0].timestamp + rule.withinMs];
  let longest = chain.length;
  for (const event of events) {
    if (longest === rule.steps.length) break;
    const isNext = event.timestamp >= fromMs && event.timestamp <= untilMs && rule.steps[chain.length](event);
    if (isNext && !chain.includes(event)) longest = Math.max(longest, longestChain(rule, [...chain, event], events));
  }
  return longest;
}

/** For each step, how many visitors get to it by a chain that begins with one of a row's first steps. */
export function funnelCounts<Event extends Timed & { readonly uuid: string }>(
  rule: FunnelRule<Event>,
  firsts: readonly Event[],
  byVisitor: ReadonlyMap<string, readonly Event[]>,
): number[] {
  const levels = new Map<string, number>();
  for (const first of firsts) {
    const level = longestChain(rule, [first], byVisitor.get(first.uuid) ?? []);
    levels.set(first.uuid, Math.max(level, levels.get(first.uuid) ?? 0));
  }
  return rule.steps.map((_, step) => [...levels.values()].filter((level) => level > step).length);
}
