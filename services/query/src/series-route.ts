import type { JsonRow } from '@windrow/aggregates';
import { Problem, type Route, route } from '@windrow/http';
import { isWindowed, type RelationColumn } from '@windrow/plan';
import { type RolledUpRows, ROW_COUNT, selectSeries, TimeSteps } from '@windrow/postgres';
import * as z from 'zod';
import { cellAnswer, omittedAnswer, timeAnswer, whereEcho } from './answers';
import { byParameter, measuresOf, parseBy } from './column-parameters';
import { rangeParameters, stepParameter, zoneName } from './parameters';
import type { PipelineView } from './pipeline-view';
import { questionOf } from './served-tables';
import { fieldsMergedAcross, whyNotMerged } from './what-adds-up';

const MAX_POINTS = 50_000;
/** Points times columns. */
const MAX_VALUES = 500_000;

const contract = {
  path: '/v1/tables/{table}/series',
  summary: "A table's columns over time, empty steps included",
  audience: 'any key',
  params: { table: z.string() },
  query: {
    ...rangeParameters,
    step: stepParameter.optional().describe("Weeks begin on Monday. By default `day`, or a calendar window's own unit"),
    tz: zoneName
      .optional()
      .describe("The IANA zone in which steps begin. By default UTC, or a calendar window's own zone"),
    by: byParameter,
    countAt: z
      .enum(['start'])
      .optional()
      .describe('Counts a window that straddles steps in the one in which it begins'),
  },
  response: z.object({
    points: z.array(z.object({ start: timeAnswer }).catchall(cellAnswer)),
    omitted: omittedAnswer,
    where: whereEcho,
  }),
} as const;

export function seriesRoute(view: PipelineView): Route {
  return route(contract, async ({ caller, params, query, signal }) => {
    const { plan } = await view.definition();
    const { relation, selection, echo } = questionOf(caller, plan, params.table, query);
    if (!isWindowed(relation)) {
      throw new Problem(400, `${params.table} has no windows. A campaign's report gives a series with step.`);
    }
    const table = relation.windowed;
    const by = parseBy(query.by, relation);
    const isBy = (name: string): boolean => by.some((column) => column.name === name);
    if (isBy('start')) throw new Problem(400, "by: a field named start would hide each point's time");
    const columns = measuresOf(relation).filter(({ spec }) => !isBy(spec.name));
    const maxPoints = Math.min(MAX_POINTS, Math.floor(MAX_VALUES / Math.max(columns.length, 1)));
    const { calendar, timeZone } = table.windowing.grid ?? {};
    const { step = calendar ?? 'day', tz = (calendar && timeZone) ?? 'UTC' } = query;
    const [steps, merged] = await view.read(async (sql) => {
      const steps = await TimeSteps.over(sql, selection, step, tz);
      const wanted = { steps, by, columns, limit: maxPoints + 1 };
      return [steps, await selectSeries(sql, selection, wanted)] as const;
    }, signal);

    const { starts, boundsMs } = steps;
    const groups = groupsOf(merged, by);
    if (groups.length * starts.length > maxPoints) {
      throw new Problem(400, `This series may have up to ${maxPoints} points. Take a longer step, or narrow it down.`);
    }

    const fit = table.windowing.fit(boundsMs);
    const spills = ({ step, lastEndMs }: RolledUpRows): boolean =>
      table.windowing.grid === undefined && lastEndMs >= boundsMs[step + 1];
    const merge = {
      ...fit,
      straddles: query.countAt === undefined && (fit.straddles || merged.some(spills)),
      // A rebuild may have redrawn the past in shorter windows than the table had then.
      acrossWindows: fit.acrossWindows || merged.some(({ acrossWindows }) => acrossWindows),
      acrossFields: fieldsMergedAcross(relation, by, selection.where),
    };
    const omitted = columns.flatMap(({ spec: { name }, kind }) => {
      const reason = name === 'start' ? "Its name is that of a point's time." : whyNotMerged(kind, merge);
      return reason === undefined ? [] : [{ column: name, reason }];
    });
    const kept = columns.map(({ spec }) => spec.name).filter((name) => !omitted.some(({ column }) => column === name));
    if (relation.visitorKey !== undefined && !isBy(ROW_COUNT.name)) kept.push(ROW_COUNT.name);

    const empty = { ...relation.empty, [ROW_COUNT.name]: 0 };
    const points = starts.flatMap((start, step) =>
      groups.map(({ key, rows }) => ({ start, ...key, ...valuesOf(kept, rows.get(step) ?? empty) })),
    );
    return { points, omitted, ...echo };
  });
}

interface Group {
  readonly key: JsonRow;
  /** By step. */
  readonly rows: Map<number, JsonRow>;
}

/** Without `by` there is one group, even if it has no rows. */
function groupsOf(merged: readonly RolledUpRows[], by: readonly RelationColumn[]): Group[] {
  const groups = new Map<string, Group>(by.length === 0 ? [['{}', { key: {}, rows: new Map() }]] : []);
  for (const { step, row } of merged) {
    const key = Object.fromEntries(by.map(({ name }) => [name, row[name]]));
    const id = JSON.stringify(key);
    const group = groups.get(id) ?? { key, rows: new Map() };
    groups.set(id, group);
    group.rows.set(step, row);
  }
  return [...groups.values()];
}

function valuesOf(columns: readonly string[], row: JsonRow): JsonRow {
  return Object.fromEntries(columns.map((name) => [name, row[name]]));
}
