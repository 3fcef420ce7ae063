import { type JsonRow, RowShape } from '@windrow/aggregates';

const NO_CONVERSIONS = { conversions: 0, revenue: '0', revenue_squares: '0' };
const TOTALS = new RowShape({
  byVisitor: false,
  columns: [
    { name: 'conversions', kind: 'events' },
    { name: 'revenue', kind: 'sum', field: { type: 'decimal' } },
    { name: 'revenue_squares', kind: 'sum', field: { type: 'square' } },
  ],
});

/** The view `campaign_counters`, for when there is no Postgres. It takes the minute counters in key order. */
export function dailyCounters(minutes: readonly JsonRow[], goalMinutes: readonly JsonRow[]): JsonRow[] {
  const campaignOf = (row: JsonRow): string => `${row.account_id}\0${row.experiment_id}`;
  const dateOf = (row: JsonRow): string => String(row.window_start).slice(0, 10);
  const dayOf = (row: JsonRow): string => `${campaignOf(row)}\0${dateOf(row)}\0${row.variation}`;

  const goals = new Map<string, Set<JsonRow[string]>>();
  const converted = new Map<string, JsonRow>();
  for (const row of goalMinutes.filter(({ conversions }) => conversions !== 0)) {
    goals.set(campaignOf(row), (goals.get(campaignOf(row)) ?? new Set<JsonRow[string]>()).add(row.goal_id));
    const totals = converted.get(`${dayOf(row)}\0${row.goal_id}`) ?? { ...NO_CONVERSIONS };
    TOTALS.mergeJson(totals, row);
    converted.set(`${dayOf(row)}\0${row.goal_id}`, totals);
  }

  const days = new Map<string, JsonRow>();
  for (const row of minutes.filter(({ hits }) => hits !== 0)) {
    days.set(dayOf(row), { ...row, hits: Number(days.get(dayOf(row))?.hits ?? 0) + Number(row.hits) });
  }
  return [...days]
    .sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)))
    .flatMap(([day, row]) =>
      [...(goals.get(campaignOf(row)) ?? [null])].map((goal_id) => {
        const { account_id, experiment_id, variation, hits } = row;
        const totals = converted.get(`${day}\0${goal_id}`) ?? NO_CONVERSIONS;
        return { account_id, experiment_id, variation, goal_id, event_date: dateOf(row), hits, ...totals };
      }),
    );
}
