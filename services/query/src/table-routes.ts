import type { JsonRow } from '@windrow/aggregates';
import { type Relation, tableRelation } from '@windrow/engine';
import { Problem, type Route, route } from '@windrow/http';
import { describeWindow, type TypedName } from '@windrow/pipeline';
import { selectRows } from '@windrow/postgres';
import { fieldsOf, suggest } from '@windrow/predicates';
import { z } from 'zod';
import { parseWhere, rangeParameters } from './parameters';
import type { PipelineView } from './pipeline-view';

const rowsParameters = {
  ...rangeParameters,
  limit: z.coerce.number().int().min(1).max(10_000).default(1000),
  cursor: z.string().optional(),
};

export function tableRoutes(view: PipelineView): Route[] {
  const [audience, response] = ['unlimited key', z.looseObject({})] as const;
  const list = route({ path: '/v1/tables', summary: 'The tables', audience, response }, async () => {
    const [{ plan }, status] = await Promise.all([view.definition(), view.status()]);
    return {
      tables: plan.tables.map((table) => ({
        name: table.name,
        window: describeWindow(table.window),
        write: table.write,
        groupBy: table.groupBy.map(({ name }) => name),
        columns: tableRelation(table).shown,
        completeUntil: status.tables[table.name].completeUntil,
      })),
    };
  });

  const rows = route(
    {
      path: '/v1/tables/{table}/rows',
      summary: 'Rows',
      audience,
      params: { table: z.string() },
      query: rowsParameters,
      response,
    },
    async (request) => {
      const { from, to, where, limit, cursor } = request.query;
      const { plan } = await view.definition();
      const table = plan.tables.find(({ name }) => name === request.params.table);
      if (table === undefined) {
        const hint = suggest(
          request.params.table,
          plan.tables.map(({ name }) => name),
        );
        throw new Problem(404, `There is no table ${request.params.table}. ${hint}`);
      }
      const relation = tableRelation(table);
      const named = Object.entries(plan.predicates).filter(([, predicate]) =>
        [...fieldsOf(predicate)].every((field) => table.groupBy.some(({ name }) => name === field)),
      );
      const wanted = {
        fromMs: from,
        toMs: to,
        where: parseWhere(where, { fields: relation.shown.slice(2) as TypedName[], named: Object.fromEntries(named) }),
        after: cursor === undefined ? undefined : parseCursor(cursor, relation),
        limit: limit + 1,
      };
      const rows = await view.read((query) => selectRows(query, plan.name, relation, wanted));
      return { rows: rows.slice(0, limit), next: rows.length > limit ? cursorOf(rows[limit - 1], relation) : null };
    },
  );
  return [list, rows];
}

function cursorOf(row: JsonRow, table: Relation): string {
  return Buffer.from(JSON.stringify(table.keys.map(({ name }) => String(row[name])))).toString('base64url');
}

function parseCursor(cursor: string, table: Relation): string[] {
  try {
    const key: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    return z.array(z.string()).length(table.keys.length).parse(key);
  } catch {
    throw new Problem(400, 'cursor: expected the `next` of an earlier page of this table');
  }
}
