import type { JsonRow } from '@windrow/aggregates';
import { Problem, type Route, route } from '@windrow/http';
import type { TypedName, WindowedRows } from '@windrow/plan';
import { type RolledUpRows, selectSeries, TimeSteps } from '@windrow/postgres';
import { fieldsFixedBy, quote, suggest } from '@windrow/predicates';
import * as z from 'zod';
import { cellAnswer, timeAnswer, whereEcho } from './answers';
import { rangeParameters, stepParameter, zoneParameter } from './parameters';
import type { PipelineView } from './pipeline-view';
import { questionOf } from './served-tables';
import { whyNotMerged } from './what-adds-up';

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
    step: stepParameter.default('day'),
    tz: zoneParameter,
    by: z
      .string()
      .optional()
      .describe('`groupBy` fields, with commas between. Each of their values gets its own points'),
    countAt: z
      .enum(['start'])
      .optional()
      .describe('Counts a window that straddles steps in the one in which it begins'),
  },
  response: z.object({
    points: z.array(z.object({ start: timeAnswer }).catchall(cellAnswer)),
    omitted: z.array(z.object({ column: z.string(), reason: z.string() })).describe('Columns that do not add up'),
    where: whereEcho,
  }),
} as const;

export function seriesRoute(view: PipelineView): Route {
  return route(contract, async ({ caller, params, query, signal }) => {
    const { plan } = await view.definition();
    const { relation, selection, echo } = questionOf(caller, plan, params.table, query);
    const table = relation.windowed;
    if (table === undefined) {
      throw new Problem(400, `${params.table} has no windows. A campaign's report gives a series with step.`);
    }
    const { columns } = table.shape;
    const by = parseBy(query.by, table);
    const maxPoints = Math.min(MAX_POINTS, Math.floor(MAX_VALUES / columns.length));
    const [steps, merged] = await view.read(async (sql) => {
      const steps = await TimeSteps.over(sql, selection, query.step, query.tz);
      const wanted = { steps, by, columns, limit: maxPoints + 1 };
      return [steps, await selectSeries(sql, selection, relation, wanted)] as const;
    }, signal);

    const { starts, boundsMs } = steps;
    const groups = groupsOf(merged, by);
    if (groups.length * starts.length > maxPoints) {
      throw new Problem(400, `This series may have up to ${maxPoints} points. Take a longer step, or narrow it down.`);
    }

    const fit = table.windowing.fit(boundsMs);
    const spills = ({ step, lastEndMs }: RolledUpRows): boolean =>
      table.windowing.grid === undefined && lastEndMs >= boundsMs[step + 1];
    const apart = [plan.input.visitor, ...by.map(({ name }) => name), ...fieldsFixedBy(selection.where)];
    const merge = {
      ...fit,
      straddles: query.countAt === undefined && (fit.straddles || merged.some(spills)),
      acrossFields: table.groupBy.map(({ name }) => name).filter((name) => !apart.includes(name)),
    };
    const omitted = columns.flatMap(({ spec: { name }, kind }) => {
      const reason = name === 'start' ? "Its name is that of a point's time." : whyNotMerged(kind, merge);
      return reason === undefined ? [] : [{ column: name, reason }];
    });
    const kept = columns.map(({ spec }) => spec.name).filter((name) => !omitted.some(({ column }) => column === name));

    const points = starts.flatMap((start, step) =>
      groups.map(({ key, rows }) => ({ start, ...key, ...valuesOf(kept, rows.get(step) ?? relation.empty) })),
    );
    return { points, omitted, ...echo };
  });
}

function parseBy(list: string | undefined, { groupBy }: WindowedRows): TypedName[] {
  return [...new Set(list?.split(',').map((name) => name.trim()))].map((name) => {
    const field = groupBy.find((candidate) => candidate.name === name);
    if (field !== undefined && name !== 'start') return field;
    if (field !== undefined) throw new Problem(400, "by: a field named start would hide each point's time");
    const names = groupBy.map((candidate) => candidate.name);
    throw new Problem(400, `by: the table is not grouped by ${quote(name)}. ${suggest(name, names)}`);
  });
}

interface Group {
  readonly key: JsonRow;
  /** By step. */
  readonly rows: Map<number, JsonRow>;
}

/** Without `by` there is one group, even if it has no rows. */
function groupsOf(merged: readonly RolledUpRows[], by: readonly TypedName[]): Group[] {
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
