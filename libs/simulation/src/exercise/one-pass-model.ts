// What the exercise pipeline must give, worked out in the plainest way. It shares no code with the engine.
import type { JsonRow } from '@windrow/aggregates';
import type { EventCounts, TableCounts } from '@windrow/topics';
import { CAMPAIGN_TABLES, campaignRows, withoutZeroCounters } from './campaign-model';
import { type Event, groupBy } from './model-events';
import { CONVERSION_WINDOW_MS } from './pipeline';
import { funnelCounts, joinedValue } from './timeline-models';

/** Later than this is late for every table. The traffic has nothing between this and the grace. */
const SURELY_LATE_MS = 60_000;

/** All that a run leaves in Postgres. */
export interface Outcome {
  readonly events: EventCounts;
  readonly tables: Readonly<Record<string, TableCounts>>;
  readonly rejects: { readonly invalid: number; readonly late: number };
  /** With the public columns. Ask once all events are in. */
  rows(table: string): Promise<readonly JsonRow[]>;
}

export class OnePassModel implements Outcome {
  readonly events = { accepted: 0, filtered: 0, invalid: 0, duplicate: 0 };
  private readonly counted: Event[] = [];
  /** The sizes that `moments` has had, each up to its cut-over. */
  momentSizes = [{ sizeMs: 5000, untilMs: Infinity }];
  /** By operator, which late events a rebuild has brought in. One amid the traffic finds only those before its cut. */
  readonly rebuilt = new Map<string, 'some' | 'all'>();
  private readonly late: Event[] = [];
  private campaigns: Record<string, JsonRow[]> | undefined;
  private latestLateMs = -Infinity;
  private readonly ids = new Set<string>();
  private readonly streamTimesMs = new Map<number, number>();

  /** `hasNewerOperators` says whether the pipeline went through `withNewerOperators`. */
  constructor(private readonly pipeline = { hasNewerOperators: false }) {}

  /** Call it for each committed event, in its partition's order. */
  add(partition: number, json: string): void {
    let event: Event;
    try {
      event = JSON.parse(json) as Event;
    } catch {
      this.events.invalid++;
      return;
    }
    const streamTimeMs = Math.max(this.streamTimesMs.get(partition) ?? 0, event.timestamp);
    this.streamTimesMs.set(partition, streamTimeMs);
    if (event.event === 'ping') return void this.events.filtered++;
    if (event.id !== undefined && this.ids.has(event.id)) return void this.events.duplicate++;
    if (event.id !== undefined) this.ids.add(event.id);
    this.events.accepted++;
    if (streamTimeMs - event.timestamp <= SURELY_LATE_MS) return void this.counted.push(event);
    this.late.push(event);
    this.latestLateMs = Math.max(this.latestLateMs, event.timestamp);
  }

  get tables(): Record<string, TableCounts> {
    const all = { counted: this.counted.length, late: this.late.length, skipped: 0 };
    const only = (selects: (event: Event) => unknown): TableCounts => {
      const counted = this.counted.filter(selects).length;
      return { ...all, counted, skipped: all.counted - counted };
    };
    return {
      moments: all,
      pages: only(({ url }) => url),
      site: all,
      visits: all,
      bursts: all,
      ...(this.pipeline.hasNewerOperators && {
        flurries: all,
        credits: only(({ event, url }) => event === 'purchase' || (url && event !== 'exposure')),
        path: only(({ event, url }) => (event === 'page_view' ? url : event !== 'exposure')),
      }),
      campaigns: only(({ event }) => event === 'exposure' || event === 'purchase'),
    };
  }

  get rejects(): Outcome['rejects'] {
    return { invalid: this.events.invalid, late: this.late.length * Object.keys(this.tables).length };
  }

  /** Whether a row is one that the run may or may not have, depending on when a rebuild read the input. */
  isUncertain(table: string, { window_start }: JsonRow): boolean {
    // Late events are of visitors of their own, who enter no campaign.
    const isOutOfReach = CAMPAIGN_TABLES.includes(table) && table !== 'campaign$unmatched';
    return this.rebuiltOf(table) === 'some' && !isOutOfReach && Date.parse(String(window_start)) <= this.latestLateMs;
  }

  private rebuiltOf(table: string): 'some' | 'all' | undefined {
    return this.rebuilt.get(CAMPAIGN_TABLES.includes(table) ? 'campaigns' : table);
  }

  async rows(table: string): Promise<JsonRow[]> {
    const counted = this.rebuiltOf(table) === 'all' ? this.counted.concat(this.late) : this.counted;
    const withUrl = (events: Event[]): Event[] => events.filter(({ url }) => url);
    switch (table) {
      case 'moments':
        return this.momentSizes.flatMap(({ sizeMs, untilMs }, index, sizes) => {
          const ofSize = counted.filter(
            ({ timestamp }) => timestamp >= (sizes[index - 1]?.untilMs ?? 0) && timestamp < untilMs,
          );
          return windowed(ofSize, 'uuid', sizeMs, sizeMs, (events) => ({
            clicks: events.filter(({ event }) => event === 'click').length,
          }));
        });
      case 'pages':
        return windowed(withUrl(counted), 'url', 10_000, 5000, (events) => ({
          visitors: visitorsOf(events),
          opener: inOrder(events, 'uuid')[0].uuid,
          best: money(
            centsOf(events)
              .sort((a, b) => b - a)
              .at(0),
          ),
        }));
      case 'site':
        return windowed(counted, undefined, 10_000, 10_000, (events) => ({
          visitors: visitorsOf(events),
          revenue: money(centsOf(events).reduce((sum, cents) => sum + cents, 0)),
        }));
      case 'visits':
        return sessions(counted, 2000, (events) => ({
          exit_page: inOrder(withUrl(events), 'url').at(-1)?.url ?? null,
        }));
      case 'bursts':
        return sessions(counted, 1000, () => ({}));
      case 'flurries':
        return sliding(counted, 1000).filter(({ events }) => events === 2 || events === 3);
      case 'credits':
        return credits(counted);
      case 'path':
        return path(counted);
      default:
        return (this.campaigns ??= campaignRows(counted, CONVERSION_WINDOW_MS))[table];
    }
  }
}

/** A line for each count and each row that is in one outcome and not in the other. */
export async function differences(expected: OnePassModel, found: Outcome): Promise<string[]> {
  const lines: string[] = [];
  const compare = (what: string, wanted: readonly object[], got: readonly object[]): void => {
    const [wantedTexts, gotTexts] = [wanted, got].map(
      (rows) => new Set(rows.map((row) => JSON.stringify(row, Object.keys(row).sort()))),
    );
    for (const text of wantedTexts) if (!gotTexts.has(text)) lines.push(`${what}: missing ${text}`);
    for (const text of gotTexts) if (!wantedTexts.has(text)) lines.push(`${what}: unexpected ${text}`);
  };
  const eventsOf = ({ events: { accepted, filtered, invalid, duplicate } }: Outcome): object[] => [
    { accepted, filtered, invalid, duplicate },
  ];
  compare('events', eventsOf(expected), eventsOf(found));
  compare('rejects', [expected.rejects], [found.rejects]);
  for (const [table, counts] of Object.entries(expected.tables)) {
    const { counted, late, skipped } = found.tables[table];
    compare(`counts of ${table}`, [counts], [{ counted, late, skipped }]);
    for (const name of table === 'campaigns' ? CAMPAIGN_TABLES : [table]) {
      const isCertain = (row: JsonRow): boolean => !expected.isUncertain(name, row);
      const rows = withoutZeroCounters(await found.rows(name));
      compare(name, (await expected.rows(name)).filter(isCertain), rows.filter(isCertain));
    }
  }
  return lines;
}

type Columns = (events: Event[]) => JsonRow;

function windowed(
  events: Event[],
  by: 'uuid' | 'url' | undefined,
  sizeMs: number,
  everyMs: number,
  columns: Columns,
): JsonRow[] {
  const groups = groupBy(events, (event) => {
    const starts = Array.from(
      { length: sizeMs / everyMs },
      (_, back) => (Math.floor(event.timestamp / everyMs) - back) * everyMs,
    );
    return starts.map((startMs) => `${startMs} ${by ? event[by] : ''}`);
  });
  return [...groups].map(([key, group]) => ({
    ...row(parseInt(key), parseInt(key) + sizeMs, group, columns),
    ...(by && { [by]: group[0][by] ?? null }),
  }));
}

function sessions(events: Event[], gapMs: number, columns: Columns): JsonRow[] {
  return [...groupBy(events, ({ uuid }) => [uuid])].flatMap(([uuid, all]) => {
    const runs: Event[][] = [];
    inOrder(all, 'uuid').forEach((event, index, sorted) => {
      if (index === 0 || event.timestamp - sorted[index - 1].timestamp > gapMs) runs.push([]);
      runs[runs.length - 1].push(event);
    });
    return runs.map((run) => ({ ...row(run[0].timestamp, run[run.length - 1].timestamp, run, columns), uuid }));
  });
}

function sliding(events: Event[], sizeMs: number): JsonRow[] {
  return [...groupBy(events, ({ uuid }) => [uuid])].flatMap(([uuid, all]) =>
    [...new Set(all.flatMap(({ timestamp }) => [timestamp - sizeMs, timestamp + 1]))].flatMap((startMs) => {
      const held = all.filter(({ timestamp }) => timestamp >= startMs && timestamp <= startMs + sizeMs);
      return held.length === 0 ? [] : { ...row(startMs, startMs + sizeMs, held, () => ({})), uuid };
    }),
  );
}

function credits(events: Event[]): JsonRow[] {
  const byVisitor = groupBy(events, ({ uuid }) => [uuid]);
  const urlOf = (order: Event, pick: 'last' | 'first', touch: string, withinMs: number): string | undefined =>
    joinedValue(
      { pick, withinMs, valueOf: ({ event, url }) => (event === touch ? url : null) },
      order,
      byVisitor.get(order.uuid) ?? [],
    );
  const orders = events
    .filter(({ event }) => event === 'purchase')
    .map((order) => ({ ...order, url: urlOf(order, 'last', 'click', 2000) ?? 'none' }));
  return windowed(orders, 'url', 5000, 5000, (held) => ({
    visitors: visitorsOf(held),
    revenue: money(centsOf(held).reduce((sum, cents) => sum + cents, 0)),
    landed: held.filter((order) => /[012]/.test(urlOf(order, 'first', 'page_view', 4000) ?? '')).length,
  })).map(({ url, ...rest }) => ({ ...rest, page: url }));
}

function path(events: Event[]): JsonRow[] {
  const byVisitor = groupBy(events, ({ uuid }) => [uuid]);
  const steps = [/page_view|click/, /click/, /click/, /purchase/].map(
    (step) => (it: Event) => step.test(it.event ?? ''),
  );
  return windowed(
    events.filter((it) => it.url && steps[0](it)),
    'url',
    5000,
    5000,
    (firsts) => {
      const [came, clicked, again, bought] = funnelCounts({ steps, withinMs: 2000 }, firsts, byVisitor);
      return { came, clicked, again, bought };
    },
  ).map((found) => Object.fromEntries(Object.entries(found).filter(([column]) => column !== 'events')));
}

function row(startMs: number, endMs: number, events: Event[], columns: Columns): JsonRow {
  const [window_start, window_end] = [startMs, endMs].map((timeMs) => new Date(timeMs).toISOString());
  return { window_start, window_end, events: events.length, ...columns(events) };
}

function inOrder(events: Event[], tieBreaker: 'uuid' | 'url'): Event[] {
  return events.toSorted(
    (a, b) => a.timestamp - b.timestamp || (String(a[tieBreaker]) < String(b[tieBreaker]) ? -1 : 1),
  );
}

function visitorsOf(events: Event[]): number {
  return new Set(events.map(({ uuid }) => uuid)).size;
}

function centsOf(events: Event[]): number[] {
  return events.flatMap(({ revenue }) => (revenue === undefined ? [] : [Math.round(revenue * 100)]));
}

function money(cents: number | undefined): string | null {
  return cents === undefined ? null : String(cents / 100);
}
