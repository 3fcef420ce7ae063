import type { JsonRow, ShapedColumn } from '@windrow/aggregates';
import { Problem, type Route, route } from '@windrow/http';
import { isWindowed, type RelationColumn, type StepFit, type Windowing } from '@windrow/plan';
import { ROW_COUNT, selectGroups, type Selection, selectTotals, type Totals } from '@windrow/postgres';
import * as z from 'zod';
import { cellAnswer, omittedAnswer, whereEcho } from './answers';
import { byParameter, measuresOf, parseBy, parseOrderBy } from './column-parameters';
import { rangeParameters } from './parameters';
import type { PipelineView } from './pipeline-view';
import { questionOf } from './served-tables';
import { fieldsMergedAcross, whyNotMerged } from './what-adds-up';

const GROUPS = 100;
const MAX_GROUPS = 10_000;

const contract = {
  path: '/v1/tables/{table}/totals',
  summary: "A table's rows added up over a range, and its greatest groups",
  audience: 'any key',
  params: { table: z.string() },
  query: {
    ...rangeParameters,
    by: byParameter,
    orderBy: z
      .string()
      .optional()
      .describe('What ranks the groups, greatest first. By default, the first number that they have'),
    limit: z.coerce.number().int().min(1).max(MAX_GROUPS).default(GROUPS).describe('Of groups'),
  },
  response: z.object({
    totals: z.record(z.string(), cellAnswer).describe('Of all groups. `_rows` is the number of rows added up'),
    groups: z.array(z.record(z.string(), cellAnswer)).describe('Empty without `by`'),
    omitted: omittedAnswer,
    warning: z.string().optional().describe('If `from` or `to` falls inside a tumbling, hopping or sliding window'),
    where: whereEcho,
  }),
} as const;

export function totalsRoute(view: PipelineView): Route {
  return route(contract, async ({ caller, params, query, signal }) => {
    const { plan } = await view.definition();
    const { relation, selection, echo } = questionOf(caller, plan, params.table, query);
    if (!isWindowed(relation)) {
      throw new Problem(400, `${params.table} has no windows. A campaign's report gives its totals.`);
    }
    // Totals of zero would pass for an answer.
    if ((query.from ?? -Infinity) > (query.to ?? Infinity))
      throw new Problem(400, 'from: it is later than the end of the range.');
    const { windowing } = relation.windowed;
    const by = parseBy(query.by, relation);
    const measures = measuresOf(relation);
    const choices = [...by, ...measures.map(columnOf), ROW_COUNT];
    const asked = query.orderBy === undefined ? undefined : parseOrderBy(query.orderBy, choices);

    return view.read(async (sql) => {
      // What adds up depends on where the rows lie, which this statement finds out as it goes.
      const mergeable = measures.filter(({ kind }) => kind.rollsUp !== 'never');
      const { row, extent } = await selectTotals(sql, selection, mergeable);
      const fit = fitOf(selection, extent, windowing);
      const whyNot = ({ kind }: ShapedColumn, apart: readonly RelationColumn[]): string | undefined =>
        whyNotMerged(kind, { ...fit, acrossFields: fieldsMergedAcross(relation, apart, selection.where) }, 'range');

      const totals: JsonRow = {};
      const omitted: { column: string; reason: string }[] = [];
      for (const measure of measures) {
        const [column, reason] = [measure.spec.name, whyNot(measure, [])];
        if (reason === undefined) totals[column] = row[column] ?? relation.empty[column] ?? null;
        else omitted.push({ column, reason });
      }
      totals[ROW_COUNT.name] = row[ROW_COUNT.name];
      const warning = cutsWindows(selection, windowing) ? cutWarning(windowing, extent) : undefined;
      const notes = { omitted, warning, ...echo };
      if (by.length === 0) return { totals, groups: [], ...notes };

      // A column that does not add up across groups may still do so within each.
      const others = measures.filter(({ spec }) => !by.some(({ name }) => name === spec.name));
      const columns = others.filter((column) => whyNot(column, by) === undefined);
      const orderBy = asked ?? columns.map(columnOf).find(isNumber) ?? ROW_COUNT;
      const ranked = others.find(({ spec }) => spec.name === orderBy.name);
      if (ranked !== undefined && !columns.includes(ranked)) {
        throw new Problem(400, `orderBy: the groups have no ${orderBy.name} to be ranked by. ${whyNot(ranked, by)}`);
      }
      const groups = await selectGroups(sql, selection, { by, columns, orderBy, limit: query.limit });
      return { totals, groups, ...notes };
    }, signal);
  });
}

/** The range only selects windows, as it does in a series, so none straddles it. An open end is where the rows end. */
function fitOf({ fromMs, toMs }: Selection, extent: Totals['extent'], windowing: Windowing): StepFit {
  const [startMs, endMs] = [fromMs ?? extent?.firstMs ?? Infinity, toMs ?? (extent ? extent.lastMs + 1 : -Infinity)];
  const { acrossWindows, repeatsEvents } = windowing.fit(startMs < endMs ? [startMs, endMs] : []);
  // A rebuild may have redrawn the past in shorter windows than the table had then.
  const hasSeveral = extent !== undefined && extent.firstMs < extent.lastMs;
  return { straddles: false, acrossWindows: acrossWindows || hasSeveral, repeatsEvents };
}

/** Sessions are never said to be cut: everywhere, a session is counted at the time when it began. */
function cutsWindows({ fromMs, toMs }: Selection, windowing: Windowing): boolean {
  return [fromMs, toMs].some((endMs) => endMs !== undefined && windowing.fit([endMs, endMs]).straddles);
}

/** It names the windows that count: March in UTC holds the start of Berlin's April, and not that of its March. */
function cutWarning({ description }: Windowing, extent: Totals['extent']): string {
  const rule =
    `The table's windows (${description}) reach across from or to, and cannot be split. ` +
    'Those that begin in the range count whole, and the others not at all.';
  if (extent === undefined) return rule;
  const [first, last] = [extent.firstMs, extent.lastMs].map((timeMs) => new Date(timeMs).toISOString());
  return `${rule} The rows that count begin ${first === last ? `at ${first}` : `from ${first} to ${last}`}.`;
}

function columnOf({ spec, type }: ShapedColumn): RelationColumn {
  return { name: spec.name, type };
}

function isNumber({ type }: RelationColumn): boolean {
  return type === 'integer' || type === 'decimal';
}
