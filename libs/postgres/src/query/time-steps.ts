import { UsageError } from '@windrow/runtime';
import { type Step, stepBounds } from '@windrow/windows';
import type { Query } from '../connection/postgres';
import { selectExtent } from './select-extent';
import type { Bind, Selection } from './selection';

/** Enough for a week of minutes, or a year of hours. */
const MAX_STEPS = 11_000;

/**
 * The steps of a series, empty ones included. Postgres is given their bounds as instants and never the zone, so neither
 * its settings nor its copy of the zone rules can move a row to another step than the engine would.
 */
export class TimeSteps {
  /** Each step's start, then the last one's end. */
  readonly boundsMs: number[] = [];

  /** The steps that overlap `[fromMs, toMs)`. */
  constructor(step: Step, timeZone: string, fromMs: number, toMs: number) {
    if (fromMs >= toMs) return;
    for (const boundMs of stepBounds(step, timeZone, fromMs)) {
      this.boundsMs.push(boundMs);
      if (boundMs >= toMs) break;
      if (this.boundsMs.length > MAX_STEPS) {
        throw new UsageError(`A series may have up to ${MAX_STEPS} steps. Take a longer step, or narrow from and to.`);
      }
    }
  }

  /** The steps over a selection. An end that it leaves open is where its rows end, or `coveredMs` if that is further. */
  static async over(
    query: Query,
    selection: Selection,
    step: Step,
    timeZone: string,
    coveredMs: readonly number[] = [],
  ): Promise<TimeSteps> {
    const { fromMs, toMs } = selection;
    if (fromMs !== undefined && toMs !== undefined) return new TimeSteps(step, timeZone, fromMs, toMs);
    const extent = await selectExtent(query, selection);
    const timesMs = extent === undefined ? coveredMs : [extent.firstMs, extent.lastMs, ...coveredMs];
    if (timesMs.length === 0) return new TimeSteps(step, timeZone, 0, 0);
    return new TimeSteps(step, timeZone, fromMs ?? Math.min(...timesMs), toMs ?? Math.max(...timesMs) + 1);
  }

  get starts(): string[] {
    return this.boundsMs.slice(0, -1).map(isoTime);
  }

  /** SQL for the position in `starts` of the step that holds `timeSql`: an integer, to group by. */
  indexSql(timeSql: string, bind: Bind): string {
    return `(width_bucket(${timeSql}, ${bind(this.boundsMs.map(isoTime))}::timestamptz[]) - 1)`;
  }
}

function isoTime(timeMs: number): string {
  return new Date(timeMs).toISOString();
}
