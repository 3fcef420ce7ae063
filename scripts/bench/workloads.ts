import { SeededRandom } from '@windrow/runtime';

export interface Workload {
  readonly name: string;
  readonly events: number;
  /** Each event belongs to one of these, drawn at random, so they set how many events make a row. */
  readonly sessions: number;
  /** Of event time. */
  readonly eventsPerMinute: number;
}

export const WORKLOADS: readonly Workload[] = [
  { name: 'dense', events: 4_000_000, sessions: 60_000, eventsPerMinute: 2_000_000 }, // 145,363 rows: the processor is the limit.
  { name: 'sparse', events: 2_000_000, sessions: 630_000, eventsPerMinute: 2_000_000 }, // 634,516 rows: Postgres is the limit.
];

export const SCALE_FACTOR = 10;

/** So many times the events and the sessions, within the same event time. */
export function scaledUp({ name, events, sessions, eventsPerMinute }: Workload): Workload {
  return {
    name: `${name}-x${SCALE_FACTOR}`,
    events: SCALE_FACTOR * events,
    sessions: SCALE_FACTOR * sessions,
    eventsPerMinute: SCALE_FACTOR * eventsPerMinute,
  };
}

const SEED = 1;
const DISORDER_MS = 2_000;
const START_MS = Date.UTC(2026, 0, 5, 12) + DISORDER_MS;

/** The workload's events as JSON, in rough time order. The order of the draws fixes the bytes, so keep it. */
export function* eventsOf(workload: Workload, startMs = START_MS): Generator<string> {
  const { events, sessions } = workload;
  const random = new SeededRandom(SEED);
  const identities = Array.from(
    { length: sessions },
    () => `"uuid":"${random.hex(4)}","session_id":"${random.hex(2)}"`,
  );
  for (let index = 0; index < events; index++) {
    const timeMs = timeMsOf(index, workload, random, startMs);
    const event = random.below(4) === 0 ? 'page_view' : 'click';
    const identity = random.pick(identities);
    const timeSpent = random.below(600);
    const url = `/products/${random.below(500)}`;
    yield `{${identity},"event":"${event}","time_spent":${timeSpent},"timestamp":${timeMs},"url":"${url}"}`;
  }
}

export function timeMsOf(
  index: number,
  { eventsPerMinute }: Workload,
  random: SeededRandom,
  startMs = START_MS,
): number {
  return startMs + Math.floor(index / (eventsPerMinute / 60_000)) - random.below(DISORDER_MS);
}
