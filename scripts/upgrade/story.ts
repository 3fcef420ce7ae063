// What a release is given, and what must come of it. A fixture keeps its story, so a change here outdates none.
import type { JsonRow } from '@windrow/aggregates';
import type { PipelineDefinition, TableDefinition } from '@windrow/pipeline';
import { SeededRandom } from '@windrow/runtime';
import { exercisePipeline, ExerciseTraffic } from '@windrow/simulation';
import type { EventCounts, TableCounts } from '@windrow/topics';

export const START_MS = Date.UTC(2026, 0, 5, 12);
export const ROUND_MS = 500;
export const ROUNDS = 56;
/** Before which round each revision of the pipeline takes effect. */
export const REVISION_ROUNDS = [0, 8, 38];
/** One for each aggregate task. Their events have no URL, so that no shared row names them. */
export const FORGOTTEN = ['gone-a', 'gone-b'];
const LAST_ROUND_OF_FORGOTTEN = 36;
const INPUT_PARTITIONS = 2;
const VISITORS = 30;
/** A visitor of the second task, whose burst is large enough that their ids and conversions need several pages. */
const BUSY = { uuid: 'busy-c', eventsPerRound: 3, burstRound: 43, burstEvents: 270 };

export interface Round {
  /** Applied once all earlier rounds have been routed. The first round has the first definition. */
  readonly definition?: PipelineDefinition;
  /** By input partition. */
  readonly events: readonly (readonly string[])[];
}

/** All that a run leaves in Postgres. */
export interface Results {
  readonly events: EventCounts;
  readonly tables: Readonly<Record<string, TableCounts>>;
  readonly rejects: { readonly invalid: number; readonly late: number };
  readonly rows: Readonly<Record<string, readonly JsonRow[]>>;
}

export function storyRounds(): Round[] {
  const traffic = new ExerciseTraffic(new SeededRandom(1), VISITORS);
  const definitions = revisions();
  const rounds: Round[] = [];
  let repeats: string[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const nowMs = START_MS + round * ROUND_MS;
    const events = Array.from({ length: INPUT_PARTITIONS }, () => traffic.next(10, nowMs).map(withPurchaseDetails));
    const length = round === BUSY.burstRound ? BUSY.burstEvents : BUSY.eventsPerRound;
    const busy = Array.from({ length }, (_, index) => busyEvent(round, index, nowMs));
    const forgotten = FORGOTTEN.map((uuid) => JSON.stringify({ uuid, event: 'click', timestamp: nowMs }));
    events[0].push(...busy, ...(round <= LAST_ROUND_OF_FORGOTTEN ? forgotten : []));
    // Wherever a run is cut, the next round repeats events from before the cut, and has one of each kind of reject.
    events[1].push(...repeats, `{"uuid":"cut short in round ${round}`);
    events[1].push(JSON.stringify({ uuid: `late-in-${round}`, event: 'purchase', url: '/', timestamp: nowMs - 3.6e6 }));
    repeats = [events[0][0], events[1][0], busy[0], busy[length - 1]];
    rounds.push({ definition: definitions[REVISION_ROUNDS.indexOf(round)], events });
  }
  return rounds;
}

/** The simulation's pipeline; then with another window size, and the kinds of field and column that it lacks; then more. */
function revisions(): PipelineDefinition[] {
  const first = { ...exercisePipeline({ partitions: 2, flushEvery: '2s', idleAfter: '1h' }), name: 'golden' };
  const grace = '3s';
  const measures: TableDefinition['columns'] = {
    events: { count: 'events' },
    usual: { mean: 'revenue' },
    least: { min: 'revenue' },
    items: { sum: 'quantity' },
    gift: { last: 'gift' },
  };
  const prices: TableDefinition = { groupBy: ['event'], window: { tumbling: '1m', grace }, columns: measures };
  const second: PipelineDefinition = {
    ...first,
    fields: { ...first.fields, quantity: 'integer', gift: 'boolean', tags: 'map' },
    tables: {
      ...first.tables,
      moments: { ...(first.tables?.moments as TableDefinition), window: { tumbling: '10s', grace } },
      prices,
      baskets: {
        groupBy: ['uuid'],
        window: { hopping: '20s', every: '10s', grace },
        where: { event: 'purchase' },
        columns: { ...measures, tags: { first: 'tags' } },
      },
    },
  };
  const wider: TableDefinition = { ...prices, columns: { ...measures, since: { count: 'events' } } };
  return [first, second, { ...second, tables: { ...second.tables, prices: wider } }];
}

/** Conversions, after an exposure that is out of order and claims those that were stored in earlier rounds. */
function busyEvent(round: number, index: number, nowMs: number): string {
  const event = { uuid: BUSY.uuid, id: `busy-${round}-${index}`, url: '/0' };
  if (index === 0) {
    const exposure = { event: 'exposure', experiment_id: `round-${round}`, variation: 'A', timestamp: nowMs - 1400 };
    return JSON.stringify({ ...event, ...exposure });
  }
  return withPurchaseDetails(
    JSON.stringify({ ...event, event: 'purchase', revenue: index / 4, timestamp: nowMs - index }),
  );
}

/** They follow from the event's time, so that a repeat stays the same and events of one time need no tie broken. */
function withPurchaseDetails(json: string): string {
  if (!json.includes('"event":"purchase"')) return json;
  const event = JSON.parse(json) as { timestamp: number };
  const draw = event.timestamp % 7;
  const quantity = draw === 0 ? '9007199254740993' : String(draw);
  return JSON.stringify({ ...event, quantity, gift: draw % 2 === 0, tags: { aisle: `a${draw}` } });
}
