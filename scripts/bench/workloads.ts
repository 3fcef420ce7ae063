import { SeededRandom } from '@windrow/runtime';

export interface Workload {
  readonly name: string;
  readonly events: number;
  /** Each event belongs to one of these, drawn at random, so they set how many events make a row. */
  readonly sessions: number;
}

export const WORKLOADS: readonly Workload[] = [
  { name: 'dense', events: 4_000_000, sessions: 60_000 }, // 145,363 rows: the processor is the limit.
  { name: 'sparse', events: 2_000_000, sessions: 630_000 }, // 634,516 rows: Postgres is the limit.
];

const SEED = 1;
const EVENTS_PER_MS = 2_000_000 / 60_000;
const DISORDER_MS = 2_000;
const START_MS = Date.UTC(2026, 0, 5, 12) + DISORDER_MS;

/** The workload's events as JSON, in rough time order. The order of the draws fixes the bytes, so keep it. */
export function* eventsOf({ events, sessions }: Workload): Generator<string> {
  const random = new SeededRandom(SEED);
  const identities = Array.from(
    { length: sessions },
    () => `"uuid":"${random.hex(4)}","session_id":"${random.hex(2)}"`,
  );
  for (let index = 0; index < events; index++) {
    const timeMs = START_MS + Math.floor(index / EVENTS_PER_MS) - random.below(DISORDER_MS);
    const event = random.below(4) === 0 ? 'page_view' : 'click';
    const identity = random.pick(identities);
    const timeSpent = random.below(600);
    const url = `/products/${random.below(500)}`;
    yield `{${identity},"event":"${event}","time_spent":${timeSpent},"timestamp":${timeMs},"url":"${url}"}`;
  }
}
