import type { JsonRow } from '@windrow/aggregates';
import { csvLine } from '@windrow/files';
import { Download, Problem } from '@windrow/http';
import type { Relation } from '@windrow/plan';
import { openRows, type RowsQuery } from '@windrow/postgres';
import type { PipelineView } from './pipeline-view';

export const EXPORT_TYPES = { csv: 'text/csv', ndjson: 'application/x-ndjson' };

/** An export holds one batch at a time, and sizes each by the width of the rows before it. */
const BATCH_CHARACTERS = 256 * 1024;
const FIRST_BATCH_ROWS = 16;
const MAX_BATCH_ROWS = 1000;
/** An open snapshot keeps Postgres from cleaning up after the sinks. */
const MAX_EXPORT_MS = 3_600_000;

/** Rows from one snapshot, fetched no faster than the reader takes them. */
export function exportRows(
  view: PipelineView,
  schema: string,
  table: Relation,
  wanted: RowsQuery,
  format: keyof typeof EXPORT_TYPES,
  signal: AbortSignal,
): Download {
  const { header, lineOf } = format === 'csv' ? csvOf(table) : { header: '', lineOf: JSON.stringify };
  return new Download(EXPORT_TYPES[format], `${table.name}.${format}`, (write) =>
    view.readAtLength(async (query) => {
      const deadlineMs = Date.now() + MAX_EXPORT_MS;
      const take = await openRows(query, schema, table, wanted);
      // The header waits for the first rows, so that a query that fails at once gets an error reply.
      for (let count = FIRST_BATCH_ROWS, prefix = header; ; prefix = '') {
        const rows = await take(count);
        const text = prefix + rows.map((row) => `${lineOf(row)}\n`).join('');
        await write(text);
        if (rows.length < count) return;
        if (Date.now() > deadlineMs) throw new Problem(504, 'An export may take up to an hour.');
        count = Math.min(2 * count, Math.ceil((count * BATCH_CHARACTERS) / text.length), MAX_BATCH_ROWS);
      }
    }, signal),
  );
}

function csvOf({ shown }: Relation): { header: string; lineOf: (row: JsonRow) => string } {
  const names = shown.map(({ name }) => name);
  const isText = shown.map(({ type }) => type === 'text');
  const cellsOf = (row: JsonRow): JsonRow[string][] => names.map((name) => row[name]);
  return { header: `${csvLine(names, [])}\n`, lineOf: (row) => csvLine(cellsOf(row), isText) };
}
