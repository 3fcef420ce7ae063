import { type Step, STEPS } from '@windrow/windows';
import type { Params } from '../address';
import type { Extent } from '../api/answers';
import { DAY_MS, HOUR_MS, MINUTE_MS, zoneOf } from '../format/times';
import { STEP_MS, type TableWindows } from './table-windows';

export const PRESETS = [
  { name: '15m', label: 'Last 15 minutes', lengthMs: 15 * MINUTE_MS },
  { name: '1h', label: 'Last hour', lengthMs: HOUR_MS },
  { name: '24h', label: 'Last 24 hours', lengthMs: DAY_MS },
  { name: '7d', label: 'Last 7 days', lengthMs: 7 * DAY_MS },
  { name: '30d', label: 'Last 30 days', lengthMs: 30 * DAY_MS },
  { name: '90d', label: 'Last 90 days', lengthMs: 90 * DAY_MS },
  { name: '365d', label: 'Last 365 days', lengthMs: 365 * DAY_MS },
];

const MAX_AUTOMATIC_POINTS = 400;
/** Most columns of overlapping windows can be charted only window by window, so that is given up later. */
const MAX_AUTOMATIC_OVERLAPPING_POINTS = 2000;

export interface Range {
  /** `all`, `custom` or the name of a preset. */
  readonly choice: string;
  /** For the API, which lets an open end fall where the data ends. */
  readonly bounds: { readonly from?: string; readonly to?: string };
  /** With the open ends filled in, and moved to where windows begin. Both are NaN if there is no data to fill them from. */
  readonly fromMs: number;
  readonly toMs: number;
  /** The start of the period that ends at `fromMs`, and has as many windows. NaN if no data is older than the range. */
  readonly beforeMs: number;
  readonly steps: readonly Step[];
  readonly step: Step;
  readonly automaticStep: Step;
  readonly zone: string;
  /** Whether `zone` is the table's own, because the one that the reader chose or lives in would cut its windows. */
  readonly isZoneForced: boolean;
  readonly windows?: TableWindows;
}

/** The range that a view asks for. It counts back from the end of the data, and never from the clock. */
export function rangeOf(params: Params, extent: Extent | undefined, windows?: TableWindows): Range {
  const [firstMs, lastMs] = [Date.parse(extent?.first ?? ''), Date.parse(extent?.last ?? '')];
  const nearestStart = (timeMs: number): number => windows?.nearestStart(timeMs) ?? timeMs;
  const firstStartFrom = (timeMs: number): number => windows?.firstStartFrom(timeMs) ?? timeMs;
  const nextMinuteMs = (Math.floor(lastMs / MINUTE_MS) + 1) * MINUTE_MS;
  const endMs = firstStartFrom(nextMinuteMs);

  const [askedFromMs, askedToMs] = [Date.parse(params.from ?? ''), Date.parse(params.to ?? '')];
  const isCustom = !Number.isNaN(askedFromMs) || !Number.isNaN(askedToMs);
  const preset = isCustom ? undefined : PRESETS.find(({ name }) => name === params.last);
  // A preset that is shorter than a window still holds the last one.
  const presetFromMs = preset ? Math.min(nearestStart(endMs - preset.lengthMs), lastMs) : NaN;
  const boundFromMs = presetFromMs > firstMs ? presetFromMs : askedFromMs;
  const [fromMs, toMs] = [firstStartFrom(boundFromMs) || firstMs, firstStartFrom(askedToMs) || endMs];

  const steps = windows?.steps ?? STEPS;
  const maxPoints = windows?.table.overlaps ? MAX_AUTOMATIC_OVERLAPPING_POINTS : MAX_AUTOMATIC_POINTS;
  const automaticStep =
    steps.find((step) => (toMs - fromMs) / spacingMs(step, windows) <= maxPoints) ?? steps[steps.length - 1];
  const wantedZone = zoneOf(params.tz ?? windows?.table.timeZone ?? undefined);
  const zone = windows === undefined || windows.fitZone(wantedZone, lastMs || Date.now()) ? wantedZone : windows.zone;
  return {
    choice: isCustom ? 'custom' : (preset?.name ?? 'all'),
    bounds: { from: isoTime(boundFromMs), to: isoTime(askedToMs) },
    fromMs,
    toMs,
    beforeMs: fromMs > firstMs && toMs > fromMs ? nearestStart(2 * fromMs - toMs) : NaN,
    steps,
    step: steps.find((step) => step === params.step) ?? automaticStep,
    automaticStep,
    zone,
    isZoneForced: zone !== wantedZone,
    windows,
  };
}

/** How far apart a chart's points are. Where windows are longer than the step, each window is a point. */
export function spacingMs(step: Step, windows: TableWindows | undefined): number {
  return Math.max(STEP_MS[step], windows?.everyMs ?? 0);
}

export function stepName(step: Step, windows: TableWindows | undefined): string {
  return spacingMs(step, windows) > STEP_MS[step] ? 'window' : step;
}

export function isoTime(timeMs: number): string | undefined {
  return Number.isNaN(timeMs) ? undefined : new Date(timeMs).toISOString();
}
