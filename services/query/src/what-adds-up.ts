import { type ColumnPlan, pastOf, type TablePlan } from '@windrow/pipeline';
import { WindowGrid, type WindowSpec } from '@windrow/windows';

/** How the rows that make one point of a series relate to each other, and to its step. */
export interface Merge {
  /** A window may hold events of two steps. */
  readonly straddles: boolean;
  /** A point may hold windows that begin at different times. */
  readonly acrossWindows: boolean;
  /** Those windows may hold the same event. */
  readonly repeatsEvents: boolean;
  /** The `groupBy` fields, other than the visitor, in which a point's rows may differ. */
  readonly acrossFields: readonly string[];
}

type Fit = Omit<Merge, 'acrossFields'>;

/** Why merging would give a column a wrong value. Undefined if the value is the one that the events would give. */
export function whyNotMerged({ kind }: ColumnPlan, merge: Merge): string | undefined {
  if (merge.straddles) {
    return (
      "The table's windows reach across the bounds of these steps, and cannot be split. " +
      'Choose a step and tz that they fit, or pass countAt=start to count each in the step in which it begins.'
    );
  }
  // These are the same however many rows an event is in.
  if (kind === 'min' || kind === 'max' || kind === 'first' || kind === 'last') return undefined;
  if (merge.repeatsEvents) {
    return 'The windows overlap, so a step that holds several would count an event more than once.';
  }
  if (kind !== 'visitors') return undefined;
  if (merge.acrossWindows) return 'Distinct visitors do not add up across windows, and a step holds several.';
  if (merge.acrossFields.length === 0) return undefined;
  const fields = merge.acrossFields.join(', ');
  return `Distinct visitors do not add up across ${fields}. Name each in by, or hold it to one value in where.`;
}

/** How windows lie in the steps between `boundsMs`. Only the rows can tell whether a session straddles. */
export function fitOf(table: TablePlan, boundsMs: readonly number[]): Fit {
  const shapes = shapesBetween(table, boundsMs[0], boundsMs[boundsMs.length - 1]);
  const fits = shapes.map((shape) => fitOfShape(shape, boundsMs));
  const acrossWindows = fits.some((fit) => fit.acrossWindows);
  return {
    straddles: fits.some((fit) => fit.straddles),
    acrossWindows,
    repeatsEvents: acrossWindows && shapes.some(overlaps),
  };
}

/** The time from which no window of an earlier, overlapping shape begins. Undefined if the table never had one. */
export function pastOverlapUntilMs(table: TablePlan): number | undefined {
  return pastOf(table).window.shapes.findLast(({ spec }) => overlaps(spec))?.untilMs;
}

/** Rows from before a change of the window keep the shape that they had. */
function shapesBetween(table: TablePlan, fromMs: number, toMs: number): WindowSpec[] {
  const shapes = [...pastOf(table).window.shapes, { spec: table.window, untilMs: Infinity }];
  return shapes.flatMap(({ spec, untilMs }, index) => {
    const sinceMs = index === 0 ? -Infinity : shapes[index - 1].untilMs;
    return untilMs <= fromMs || sinceMs >= toMs ? [] : spec;
  });
}

function fitOfShape(window: WindowSpec, boundsMs: readonly number[]): Omit<Fit, 'repeatsEvents'> {
  if (window.kind === 'session') return { straddles: false, acrossWindows: true };
  const starts = new WindowGrid({ ...window, sizeMs: window.everyMs });
  const lastStartBy = (timeMs: number): number => starts.windowsAt(timeMs)[0].startMs;
  return {
    straddles: overlaps(window) || boundsMs.some((boundMs) => lastStartBy(boundMs) !== boundMs),
    acrossWindows: boundsMs.slice(1).some((endMs, step) => lastStartBy(lastStartBy(endMs - 1) - 1) >= boundsMs[step]),
  };
}

export function overlaps(window: WindowSpec): boolean {
  return window.kind === 'fixed' && window.everyMs < window.sizeMs;
}
