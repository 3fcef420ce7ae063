import { AGGREGATES } from '@windrow/aggregates';
import { MAX_IDENTIFIER_BYTES, type Place } from '@windrow/plan';
import type { ColumnPlan } from '../table-plan';
import { SKETCHES_SUFFIX } from './sketch-relation';

/** This many of the largest sketches fit in one record of the summary topic, beside the most text that a row may keep. */
const MAX_SKETCHES = 16;
const MAX_NAME_BYTES = MAX_IDENTIFIER_BYTES - SKETCHES_SUFFIX.length;

/** `place` is the table's. */
export function checkSketches(table: string, columns: readonly ColumnPlan[], place: Place): void {
  const count = columns.filter(({ kind }) => AGGREGATES[kind].sketch).length;
  if (count > MAX_SKETCHES) {
    place
      .at('columns')
      .reportKey(
        `A table may have up to ${MAX_SKETCHES} columns of percentile, median and distinct, and this has ${count}. ` +
          "In SQL, one column's sketch gives any percentile of its field.",
      );
  }
  if (count > 0 && Buffer.byteLength(table) > MAX_NAME_BYTES) {
    place.reportKey(
      `The name of a table with percentile, median or distinct may have up to ${MAX_NAME_BYTES} bytes, ` +
        `to leave room for "${SKETCHES_SUFFIX}".`,
    );
  }
}
