import type { JsonRow } from '@windrow/aggregates';
import type { Query } from '../connection/postgres';
import { quotedNames } from '../names';
import { planForRollUp, type RollUp, rollUpSql, toRolledUpRows } from './roll-up';
import { parameters, type Selection } from './selection';
import type { TimeSteps } from './time-steps';

export interface SeriesQuery extends RollUp {
  readonly steps: TimeSteps;
  readonly limit: number;
}

export interface RolledUpRows {
  /** The step in which the windows begin, as a position in `steps.starts`. */
  readonly step: number;
  readonly lastEndMs: number;
  /** Whether the rows' windows begin at different times. */
  readonly acrossWindows: boolean;
  readonly row: JsonRow;
}

/** Merges a table's rows by step and group, in order of group. */
export async function selectSeries(query: Query, selection: Selection, wanted: SeriesQuery): Promise<RolledUpRows[]> {
  const { steps, by, limit } = wanted;
  const { values, bind } = parameters();
  // No field or column can have a space in its name.
  const grouping = quotedNames([...by, { name: 'step index' }]);
  await planForRollUp(query);
  const rows = await query<Record<string, unknown>>(
    `select ${steps.indexSql('window_start', bind)} as "step index",
            (extract(epoch from max(window_end)) * 1000)::float8 as "last end",
            min(window_start) < max(window_start) as "across windows", ${rollUpSql(selection, wanted, bind)}
     group by ${grouping} order by ${grouping} limit ${bind(limit)}`,
    values,
  );
  return toRolledUpRows(rows, wanted).map((merged) => {
    const { 'step index': step, 'last end': lastEndMs, 'across windows': acrossWindows, ...row } = merged;
    return { step: step as number, lastEndMs: lastEndMs as number, acrossWindows: acrossWindows as boolean, row };
  });
}
