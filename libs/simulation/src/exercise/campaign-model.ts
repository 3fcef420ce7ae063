// The rules of campaigns, applied to a whole set of events at once. It shares no code with the engine.
import type { JsonRow } from '@windrow/aggregates';
import { type Event, groupBy } from './model-events';

export const CAMPAIGN_TABLES = [
  'campaign_visitors',
  'campaign_visitor_goals',
  'campaign_minutes',
  'campaign_goals',
  'campaign$unmatched',
];

const HOUR_MS = 3_600_000;

/** By table. Counters at zero are left out. Segments are `event`, `revenue` and `url`. */
export function campaignRows(
  events: readonly Event[],
  windowMs: number,
  unmatchedFromMs = 0,
): Record<string, JsonRow[]> {
  const purchases = groupBy(
    events.filter(({ event }) => event === 'purchase'),
    ({ uuid }) => [uuid],
  );
  const exposures = groupBy(
    events.filter(({ event }) => event === 'exposure'),
    (it) => [`${it.uuid} ${it.experiment_id}`],
  );
  const entries = [...exposures.values()].map((seen) => {
    const [first] = seen.sort(inOrderOfEntry);
    const counted = (purchases.get(first.uuid) ?? []).filter(
      ({ timestamp, experiment_id = first.experiment_id }) =>
        experiment_id === first.experiment_id &&
        timestamp >= first.timestamp &&
        timestamp <= first.timestamp + windowMs,
    );
    const goals = [...groupBy(counted, ({ goal_id = 'purchase' }) => [goal_id])].map(([goal_id, all]) => {
      return { goal_id, events: all.length, cents: sum(all.map(({ revenue = 0 }) => Math.round(revenue * 100))) };
    });
    const campaign = { account_id: 'default', experiment_id: first.experiment_id ?? null };
    const variation = first.variation ?? null;
    return {
      first,
      counted,
      goals,
      excluded: seen.some((other) => other.variation !== variation),
      who: { ...campaign, visitor: first.uuid, entered_at: new Date(first.timestamp).toISOString() },
      counter: {
        ...campaign,
        variation,
        window_start: new Date(first.timestamp - (first.timestamp % 60_000)).toISOString(),
      },
    };
  });

  const converted = entries.flatMap(({ excluded, goals, counter }) =>
    excluded ? [] : goals.map((goal) => ({ ...goal, counter })),
  );
  const matched = new Set(entries.flatMap(({ counted }) => counted));
  const unmatched = [...purchases.values()]
    .flat()
    .filter((purchase) => !matched.has(purchase) && purchase.timestamp >= unmatchedFromMs)
    .map(({ timestamp, experiment_id = '', goal_id = 'purchase' }) => {
      const window_start = new Date(timestamp - (timestamp % HOUR_MS)).toISOString();
      return { account_id: '', experiment_id, window_start, goal_id };
    });
  return {
    campaign$unmatched: [...groupBy(unmatched, (key) => [JSON.stringify(key)]).values()].map((group) => {
      return { ...group[0], events: group.length };
    }),
    campaign_visitors: entries.map(({ who, excluded, first: { variation = null, url = null, revenue } }) => {
      return {
        ...who,
        variation,
        excluded,
        event: 'exposure',
        url,
        revenue: revenue === undefined ? null : String(revenue),
      };
    }),
    campaign_visitor_goals: entries.flatMap(({ who, goals }) =>
      goals.map(({ goal_id, events, cents }) => ({ ...who, goal_id, events, revenue: String(cents / 100) })),
    ),
    campaign_minutes: [...groupBy(entries, ({ counter }) => [JSON.stringify(counter)]).values()].map((group) => {
      const excluded = group.filter((entry) => entry.excluded).length;
      return { ...group[0].counter, hits: group.length - excluded, excluded };
    }),
    campaign_goals: [...groupBy(converted, (it) => [JSON.stringify([it.counter, it.goal_id])]).values()].map(
      (group) => ({
        ...group[0].counter,
        goal_id: group[0].goal_id,
        conversions: group.length,
        revenue: String(sum(group.map(({ cents }) => cents)) / 100),
        revenue_squares: String(sum(group.map(({ cents }) => cents * cents)) / 10_000),
      }),
    ),
  };
}

/** Taking counts back can leave a counter at zero, which says the same as no counter. */
export function withoutZeroCounters(rows: readonly JsonRow[]): JsonRow[] {
  return rows.filter(
    (row) =>
      !(row.hits === 0 && row.excluded === 0) &&
      !(row.conversions === 0 && row.revenue_squares === '0') &&
      !(row.events === 0 && row.account_id === ''),
  );
}

function inOrderOfEntry(a: Event, b: Event): number {
  const rank = ({ timestamp, variation, revenue, url }: Event): (string | number)[] => {
    return [timestamp, variation ?? '', revenue ?? Infinity, url ?? '~'];
  };
  const [ours, theirs] = [rank(a), rank(b)];
  const at = ours.findIndex((part, index) => part !== theirs[index]);
  return at < 0 ? 0 : ours[at] < theirs[at] ? -1 : 1;
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
