import type { Params } from '../address';
import type { Extent } from '../api/answers';
import { DAY_MS, HOUR_MS, MINUTE_MS, zoneOf } from '../format/times';

/** Each step's usual length. */
export const STEP_MS = { minute: MINUTE_MS, hour: HOUR_MS, day: DAY_MS, week: 7 * DAY_MS, month: 31 * DAY_MS };
export type Step = keyof typeof STEP_MS;
export const STEPS = Object.keys(STEP_MS) as Step[];

export const PRESETS = [
  { name: '15m', label: 'Last 15 minutes', lengthMs: 15 * MINUTE_MS },
  { name: '1h', label: 'Last hour', lengthMs: HOUR_MS },
  { name: '24h', label: 'Last 24 hours', lengthMs: DAY_MS },
  { name: '7d', label: 'Last 7 days', lengthMs: 7 * DAY_MS },
  { name: '30d', label: 'Last 30 days', lengthMs: 30 * DAY_MS },
];

const MAX_AUTOMATIC_STEPS = 400;

export interface Range {
  /** `all`, `custom` or the name of a preset. */
  readonly choice: string;
  /** For the API, which lets an open end fall where the data ends. */
  readonly bounds: { readonly from?: string; readonly to?: string };
  /** With the open ends filled in. Both are NaN if there is no data to fill them from. */
  readonly fromMs: number;
  readonly toMs: number;
  readonly step: Step;
  readonly automaticStep: Step;
  readonly zone: string;
}

/** The range that a view asks for. It counts back from the end of the data, and never from the clock. */
export function rangeOf(params: Params, extent: Extent | undefined, everyMs: number | null): Range {
  const [firstMs, lastMs] = [Date.parse(extent?.first ?? ''), Date.parse(extent?.last ?? '')];
  const endMs = Math.floor((lastMs + Math.max(everyMs ?? 0, MINUTE_MS)) / MINUTE_MS) * MINUTE_MS;
  const [askedFromMs, askedToMs] = [Date.parse(params.from ?? ''), Date.parse(params.to ?? '')];
  const isCustom = !Number.isNaN(askedFromMs) || !Number.isNaN(askedToMs);
  const preset = isCustom ? undefined : PRESETS.find(({ name }) => name === params.last);
  // A preset that is shorter than a window still holds the last one.
  const presetFromMs = preset ? Math.min(endMs - preset.lengthMs, lastMs) : NaN;
  const boundFromMs = presetFromMs > firstMs ? presetFromMs : askedFromMs;

  const [fromMs, toMs] = [boundFromMs || firstMs, askedToMs || endMs];
  const finest = STEPS.findLastIndex((step) => STEP_MS[step] <= Math.max(everyMs ?? 0, MINUTE_MS));
  const automaticStep =
    STEPS.slice(finest).find((step) => (toMs - fromMs) / STEP_MS[step] <= MAX_AUTOMATIC_STEPS) ?? 'month';
  return {
    choice: isCustom ? 'custom' : (preset?.name ?? 'all'),
    bounds: { from: isoTime(boundFromMs), to: isoTime(askedToMs) },
    fromMs,
    toMs,
    step: STEPS.find((step) => step === params.step) ?? automaticStep,
    automaticStep,
    zone: zoneOf(params.tz),
  };
}

export function isoTime(timeMs: number): string | undefined {
  return Number.isNaN(timeMs) ? undefined : new Date(timeMs).toISOString();
}
