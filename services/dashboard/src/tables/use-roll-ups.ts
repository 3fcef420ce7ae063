// A table's totals and series. No column holds whether a session bounced, so bounces are counted by asking the same
// question again, of those sessions alone.
import { useMemo } from 'preact/hooks';
import type { Params } from '../address';
import type { Row, Series, Table, Totals } from '../api/answers';
import { tablePath } from '../api/request';
import { type Answer, useAnswer } from '../api/use-answer';
import { narrowed } from '../filter/value-filter';
import { bounceColumnOf, BOUNCES, ROWS } from './measures';

/** Totals read every row of the range, and a page asks for several. */
const TOTALS_EVERY_MS = 5000;

/** Without a `query` nothing is asked. */
export function useTotals(table: Table, query: Params | undefined, withBounces = false): Answer<Totals> {
  const path = query && tablePath(table.name, 'totals');
  const all = useAnswer<Totals>(path, query, TOTALS_EVERY_MS);
  const { by, where } = all.query;
  const values = by === undefined ? undefined : (all.value?.groups.map((group) => group[by]) ?? []);
  const bounced = useAnswer<Totals>(
    withBounces && values?.length !== 0 ? path : undefined,
    ofBounces(table, { ...all.query, where: by && values ? narrowed(where, by, values) : where }),
    TOTALS_EVERY_MS,
  );
  if (!withBounces || values?.length === 0) return all;
  const value = all.value &&
    bounced.value && {
      ...all.value,
      totals: { ...all.value.totals, [BOUNCES]: bounced.value.totals[ROWS] },
      groups: counted(all.value.groups, bounced.value.groups, [by]),
    };
  return both(all, bounced, value);
}

export function useSeries(table: Table, query: Params | undefined, withBounces: boolean): Answer<Series> {
  const path = query && tablePath(table.name, 'series');
  const all = useAnswer<Series>(path, query);
  const bounced = useAnswer<Series>(withBounces ? path : undefined, ofBounces(table, all.query));
  const value = useMemo(
    () =>
      all.value &&
      bounced.value && {
        ...all.value,
        points: counted(all.value.points, bounced.value.points, ['start', all.query.by]),
      },
    [all.value, bounced.value],
  );
  return withBounces ? both(all, bounced, value) : all;
}

function ofBounces(table: Table, query: Params): Params {
  return { ...query, where: narrowed(query.where, bounceColumnOf(table) ?? '', [1]) };
}

/** Gives each row the number of sessions in its twin among `bounced`. */
function counted<T extends Row>(rows: readonly T[], bounced: readonly Row[], keys: (string | undefined)[]): T[] {
  const idOf = (row: Row): string => JSON.stringify(keys.map((key) => key && row[key]));
  const counts = new Map(bounced.map((row) => [idOf(row), row[ROWS]]));
  return rows.map((row) => ({ ...row, [BOUNCES]: counts.get(idOf(row)) ?? 0 }));
}

function both<T>(all: Answer<T>, bounced: Answer<T>, value: T | undefined): Answer<T> {
  return { value, query: all.query, isStale: all.isStale || bounced.isStale, error: all.error ?? bounced.error };
}
