// The rules of campaigns, for one visitor. Within the grace, the result depends on the set of events and not on their
// order. Text here is the engine's: strings of bytes, which compare in byte order.
import { addExact, type Exact, type Value } from '@windrow/events';

export interface Campaign {
  readonly account: string;
  readonly experiment: string;
}

export interface Exposure {
  readonly timeMs: number;
  readonly variation: string;
  readonly segments: readonly Value[];
}

export interface Conversion {
  readonly timeMs: number;
  /** Null where the event names none. */
  readonly account: string | null;
  readonly experiment: string | null;
  readonly goal: string;
  readonly revenue: Exact;
}

export interface GoalTotal {
  readonly events: number;
  readonly revenue: Exact;
}

/** A visitor in a campaign. */
export interface Entry {
  /** The earliest exposure. Everything is booked at its time, under its variation and its segments. */
  readonly first: Exposure;
  /** The visitor has seen two variations, and counts in neither. */
  readonly excluded: boolean;
  /** The conversions that count, by goal. */
  readonly goals: ReadonlyMap<string, GoalTotal>;
}

/** Most visitors never convert, and even an empty map takes 200 bytes. */
export const NO_GOALS: Entry['goals'] = new Map();

export function isSameCampaign(one: Campaign, other: Campaign): boolean {
  return one.account === other.account && one.experiment === other.experiment;
}

/** The entry after one more exposure, or the very same object if that changes nothing. */
export function expose(entry: Entry | undefined, exposure: Exposure): Entry {
  if (entry === undefined) return { first: exposure, excluded: false, goals: NO_GOALS };
  const excluded = entry.excluded || exposure.variation !== entry.first.variation;
  const first = precedes(exposure, entry.first) ? exposure : entry.first;
  return excluded === entry.excluded && first === entry.first ? entry : { ...entry, first, excluded };
}

/** A conversion counts from the entry to the window's end, both included, and only where it says that it belongs. */
export function counts(conversion: Conversion, campaign: Campaign, enteredAtMs: number, windowMs: number): boolean {
  return (
    conversion.timeMs >= enteredAtMs &&
    conversion.timeMs <= enteredAtMs + windowMs &&
    (conversion.account ?? campaign.account) === campaign.account &&
    (conversion.experiment ?? campaign.experiment) === campaign.experiment
  );
}

/** Adds a conversion to an entry's goals, or with -1 takes it back. */
export function convert(entry: Entry, { goal, revenue }: Conversion, sign: 1 | -1): Entry {
  const goals = new Map(entry.goals);
  const total = goals.get(goal) ?? { events: 0, revenue: 0 };
  goals.set(goal, { events: total.events + sign, revenue: addExact(total.revenue, sign === 1 ? revenue : -revenue) });
  if (total.events + sign === 0) goals.delete(goal);
  return { ...entry, goals };
}

/** By time, then by variation, then by each segment in turn. Null comes last, so the better described exposure wins. */
function precedes(exposure: Exposure, other: Exposure): boolean {
  if (exposure.timeMs !== other.timeMs) return exposure.timeMs < other.timeMs;
  if (exposure.variation !== other.variation) return exposure.variation < other.variation;
  const at = exposure.segments.findIndex((value, index) => value !== other.segments[index]);
  if (at < 0) return false;
  const [ours, theirs] = [exposure.segments[at], other.segments[at]];
  return theirs === null || (ours !== null && ours < theirs);
}
