// What a rebuild does to the rows of the in-memory database. Postgres does the same in SQL.
import type { JsonRow } from '@windrow/aggregates';
import type { MergedRows } from '@windrow/engine';
import { ACTIVITY_TABLE, countersOf, replacesCampaign, UNMATCHED_TABLE } from '@windrow/operators';
import type { CampaignKey, RebuildScope, RebuildSurvey, WindowedRelation } from '@windrow/plan';

type Tables = ReadonlyMap<string, MergedRows>;

export interface Replacing {
  readonly live: Tables;
  readonly staged: Tables;
  readonly forgotten: readonly string[];
  readonly scope: RebuildScope;
}

interface Counts {
  readonly removed: number;
  readonly added: number;
}

export function replaceWindows(table: WindowedRelation, { live, staged, forgotten, scope }: Replacing): Counts {
  const { name, visitorKey } = table;
  const isKnown = (row: JsonRow): boolean => !visitorKey || !forgotten.includes(row[visitorKey] as string);
  const isRetained = (row: JsonRow): boolean => Date.parse(row.window_end as string) > (scope.expiredUntilMs ?? -1);
  const [old, fresh] = [rowsOf(live, name).filter(isKnown), rowsOf(staged, name).filter(isKnown).filter(isRetained)];
  const replaced = replaceableRows(table, [...old, ...fresh], scope);
  return copy(name, live, staged, (row) => replaced.has(row));
}

export function replaceCampaigns({ live, staged, forgotten, scope }: Replacing): Counts {
  const inScope = (row: JsonRow): boolean => replacesCampaign(scope, row.account_id, row.experiment_id);
  const isForgotten = (row: JsonRow): boolean => forgotten.includes(row.visitor as string);
  const byVisitor = ['campaign_visitors', 'campaign_visitor_goals'];
  const [counts] = byVisitor.map((name) => copy(name, live, staged, (row) => inScope(row) && !isForgotten(row)));
  copy(ACTIVITY_TABLE, live, staged, inScope);
  if (!scope.campaigns && live.has(UNMATCHED_TABLE)) copy(UNMATCHED_TABLE, live, staged, () => true);

  const whoOf = (row: JsonRow): string => JSON.stringify([row.account_id, row.experiment_id, row.visitor]);
  const known = new Set(rowsOf(live, 'campaign_visitors').map(whoOf));
  const [visitors, reached] = byVisitor.map((name) =>
    [...rowsOf(live, name), ...rowsOf(staged, name).filter((row) => !known.has(whoOf(row)))].filter(inScope),
  );
  for (const name of ['campaign_minutes', 'campaign_goals']) live.get(name)?.removeWhere(inScope);
  for (const change of countersOf(visitors, reached)) live.get(change.table)?.add(change);
  return counts;
}

export function campaignStarts(...databases: Tables[]): RebuildSurvey['campaigns'] {
  const starts = new Map<string, { key: CampaignKey; beganAtMs: number }>();
  for (const row of databases.flatMap((tables) => rowsOf(tables, 'campaign_minutes'))) {
    if (row.hits === 0 && row.excluded === 0) continue;
    const key = [row.account_id as string, row.experiment_id as string] as const;
    const earlierMs = starts.get(JSON.stringify(key))?.beganAtMs ?? Infinity;
    starts.set(JSON.stringify(key), { key, beganAtMs: Math.min(earlierMs, Date.parse(row.window_start as string)) });
  }
  return [...starts.values()];
}

function rowsOf(tables: Tables, name: string): readonly JsonRow[] {
  return tables.get(name)?.merged.upserts ?? [];
}

function copy(name: string, live: Tables, staged: Tables, test: (row: JsonRow) => boolean): Counts {
  const [removed, added] = [live, staged].map((tables) => rowsOf(tables, name).filter(test));
  live.get(name)?.removeWhere(test);
  for (const row of added) live.get(name)?.add({ op: 'set', table: name, row: { ...row } });
  return { removed: removed.length, added: added.length };
}

/** Of a table's old and new rows together, those that the scope takes in. */
function replaceableRows(
  table: WindowedRelation,
  rows: readonly JsonRow[],
  { fromMs, untilMs = Infinity }: RebuildScope,
): Set<JsonRow> {
  const { windowing, groupBy } = table.windowed;
  const spans = rows
    .map((row) => {
      const [startMs, endMs] = [row.window_start, row.window_end].map((time) => Date.parse(time as string));
      return { row, startMs, endMs, key: JSON.stringify(groupBy.map(({ name }) => row[name])) };
    })
    .sort((a, b) => a.startMs - b.startMs);

  const runs: { startMs: number; endMs: number; rows: JsonRow[] }[] = [];
  const lastRuns = new Map<string, (typeof runs)[number]>();
  for (const { row, startMs, endMs, key } of spans) {
    let run = lastRuns.get(key);
    const overlaps = run && !windowing.overlaps && (windowing.grid ? startMs < run.endMs : startMs <= run.endMs);
    if (run === undefined || !overlaps) {
      runs.push((run = { startMs, endMs, rows: [] }));
      lastRuns.set(key, run);
    }
    run.endMs = Math.max(run.endMs, endMs);
    run.rows.push(row);
  }
  return new Set(runs.filter(({ startMs, endMs }) => startMs >= fromMs && endMs <= untilMs).flatMap((run) => run.rows));
}
