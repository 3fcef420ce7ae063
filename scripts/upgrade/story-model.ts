// What the story must give: the simulation's model for its tables, and plain arithmetic for the two that are added.
import type { JsonRow } from '@windrow/aggregates';
import { OnePassModel } from '@windrow/simulation';
import type { TableCounts } from '@windrow/topics';
import { REVISION_ROUNDS, type Results, type Round, START_MS } from './story';

const CAMPAIGN_TABLES = ['campaign_visitors', 'campaign_visitor_goals', 'campaign_minutes', 'campaign_goals'];
/** The first bound that windows of 5 s and of 10 s share, past the last event of the first revision. */
const CUT_OVER_MS = START_MS + 10_000;

interface Event {
  readonly round: number;
  readonly uuid: string;
  readonly event: string;
  readonly timestamp: number;
  readonly revenue?: number;
  readonly quantity?: string;
  readonly gift?: boolean;
  readonly tags?: Record<string, string>;
}

/** As if nobody were forgotten. */
export async function expectedResults(rounds: readonly Round[]): Promise<Results> {
  const model = new OnePassModel();
  model.momentSizes = [
    { sizeMs: 5000, untilMs: CUT_OVER_MS },
    { sizeMs: 10_000, untilMs: Infinity },
  ];
  const accepted: Event[] = [];
  for (const [round, { events }] of rounds.entries()) {
    for (const [partition, texts] of events.entries()) {
      for (const json of texts) {
        const before = model.events.accepted;
        model.add(partition, json);
        if (model.events.accepted > before) accepted.push({ ...(JSON.parse(json) as Event), round });
      }
    }
  }

  const offered = accepted.filter(({ round }) => round >= REVISION_ROUNDS[1]);
  const timely = offered.filter(({ uuid }) => !uuid.startsWith('late-'));
  const purchases = timely.filter(({ event }) => event === 'purchase');
  const late = offered.length - timely.length;
  // A table has skipped the events from before it was added.
  const countsOf = ({ length }: Event[]): TableCounts => ({
    counted: length,
    late,
    skipped: accepted.length - length - late,
  });
  const rows: Record<string, JsonRow[]> = {
    prices: windows(timely, 'event', 60_000, 60_000, (events) => ({
      since: events.filter(({ round }) => round >= REVISION_ROUNDS[2]).length,
    })),
    baskets: windows(purchases, 'uuid', 20_000, 10_000, ([first]) => ({ tags: first.tags ?? null })),
  };
  for (const table of [...Object.keys(model.tables).filter((it) => it !== 'campaigns'), ...CAMPAIGN_TABLES]) {
    rows[table] = await model.rows(table);
  }
  // The new fields are segments too, which no exposure has.
  rows.campaign_visitors = rows.campaign_visitors.map((row) => ({ ...row, quantity: null, gift: null, tags: null }));
  return {
    events: model.events,
    tables: {
      ...model.tables,
      prices: countsOf(timely),
      baskets: countsOf(purchases),
    },
    rejects: { ...model.rejects, late: model.rejects.late + 2 * late },
    rows,
  };
}

function windows(
  events: readonly Event[],
  by: 'event' | 'uuid',
  sizeMs: number,
  everyMs: number,
  moreColumns: (inOrder: Event[]) => JsonRow,
): JsonRow[] {
  const rows: JsonRow[] = [];
  const inOrder = events.toSorted((a, b) => a.timestamp - b.timestamp);
  for (let startMs = START_MS - sizeMs; startMs <= inOrder[inOrder.length - 1].timestamp; startMs += everyMs) {
    const within = inOrder.filter(({ timestamp }) => timestamp >= startMs && timestamp < startMs + sizeMs);
    const [window_start, window_end] = [startMs, startMs + sizeMs].map((timeMs) => new Date(timeMs).toISOString());
    for (const key of new Set(within.map((event) => event[by]))) {
      const group = within.filter((event) => event[by] === key);
      rows.push({ window_start, window_end, [by]: key, ...measures(group), ...moreColumns(group) });
    }
  }
  return rows;
}

function measures(inOrder: readonly Event[]): JsonRow {
  const micros = inOrder.flatMap(({ revenue }) => (revenue === undefined ? [] : Math.round(revenue * 1e6)));
  const mean = micros.reduce((sum, value) => sum + value, 0) / micros.length;
  const items = inOrder.reduce((sum, { quantity = 0 }) => sum + BigInt(quantity), 0n);
  return {
    events: inOrder.length,
    usual: micros.length === 0 ? null : String((Math.sign(mean) * Math.round(Math.abs(mean))) / 1e6),
    least: micros.length === 0 ? null : String(Math.min(...micros) / 1e6),
    items: items <= Number.MAX_SAFE_INTEGER ? Number(items) : String(items),
    gift: inOrder.findLast(({ gift }) => gift !== undefined)?.gift ?? null,
  };
}
