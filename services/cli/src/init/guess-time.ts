import {
  type DateOrder,
  EARLIEST_TIME_MS,
  parseTimeFormat,
  parseTimeMs,
  readSerial,
  readTime,
  TimeReader,
} from '@windrow/events';
import { UsageError } from '@windrow/runtime';
import type { SampledKey } from './key-census';
import { allNamed, ownName, words } from './key-names';
import { isNamedLikeACode, NEARLY_ALL, shareOf, withFallbacks } from './key-values';

const NAMES = words`derived_tstamp timestamp event_time event_timestamp occurred_at time ts datetime created_at`;
const LIKE_A_TIME = /(^|_)(t|ts|at|dt|epoch|hour|day|when|msec)$|time|date|stamp/;
/** Times of something other than the event, or of its journey. */
const OF_SOMETHING_ELSE =
  /(^|_)(etl|load|ingest|insert|process|receiv|sent|updat|modif|first|last|prev|birth|sign_?up|regist|expir|end|due)/;
const LIKE_A_QUANTITY = /size|bytes|amount|total|count|price|revenue|user|visitor|customer|account/;
const YEAR_MS = 366 * 86_400_000;
/** Further ahead than this, a value is no event's time. It is generous, since a sample may be made up. */
const MAX_AHEAD_MS = YEAR_MS;
/** Dates whose digits run together, and which the pipeline does not read unaided. */
const RUN_TOGETHER_FORMATS = words`yyMMddHH yyyyMMddHH yyMMdd yyMMddHHmmss yyyyMMddHHmmssSSS`;
const DAY_OR_MONTH_FIRST = /^\d\d?([/-])\d\d?\1(\d{4}|\d\d)(?:(,? |T)\d\d?:\d\d(:\d\d)?(\.\d+)?( ?[ap]m)?)?$/i;

const reader = new TimeReader(() => undefined);

export interface TimeGuess {
  /** To be tried in turn. */
  readonly keys: readonly SampledKey[];
  readonly format?: string;
}

/** `known` are the keys that a known shape names. Among others, the event's own time is the one that varies most. */
export function guessTime(
  keys: readonly SampledKey[],
  known: readonly SampledKey[],
  { events, isCsv, dateOrder }: { events: number; isCsv: boolean; dateOrder?: DateOrder },
): TimeGuess {
  const times = keys.filter(isTime);
  const named = allNamed(times, NAMES);
  const merits = (key: SampledKey): number[] => [
    known.includes(key) ? known.length - known.indexOf(key) : 0,
    Number(key.count >= NEARLY_ALL * events),
    Number(!OF_SOMETHING_ELSE.test(ownName(key)) && !key.isOfEnvelope && isNamedOrSpeltAsTime(key)),
    Number(isNamedOrSpeltAsTime(key)),
    // A column of dates, or of hours, would put a whole day's events at one instant.
    Number(times.every((other) => 2 * key.values.size >= other.values.size)),
    named.includes(key) ? named.length - named.indexOf(key) : 0,
    key.values.size,
  ];
  const ranked = times
    .map((key) => ({ key, merits: merits(key) }))
    .sort((a, b) => b.merits.map((merit, index) => merit - a.merits[index]).find(Boolean) ?? 0)
    .map(({ key }) => key);
  const best = ranked.at(0);
  if (best === undefined) return { keys: [] };
  const format = runTogetherFormatOf(best) ?? (isCsv ? undefined : orderedFormatOf(best, dateOrder));
  const fallbacks = ranked.filter((key) => key !== best && (known.includes(key) || named.includes(key)));
  return { keys: withFallbacks([best, ...fallbacks]), format };
}

const verdicts = new WeakMap<SampledKey, boolean>();

export function isTime(key: SampledKey): boolean {
  const verdict = verdicts.get(key) ?? judge(key);
  verdicts.set(key, verdict);
  return verdict;
}

function judge(key: SampledKey): boolean {
  const firstValues = [...key.values.keys()].slice(0, 20);
  if (!firstValues.some((value) => /\d/.test(value))) return false;
  if (runTogetherFormatOf(key) !== undefined) return true;
  const isNamed = LIKE_A_TIME.test(ownName(key));
  const isReadable = (value: string): boolean => isPlausible(timeOf((isNamed && readSerial(value)) || value));
  if (!firstValues.some(isReadable) || shareOf(key, isReadable) < NEARLY_ALL) return false;
  if (isNamedOrSpeltAsTime(key)) return true;
  // Many a number is of a time's size, but few of those lie so close together.
  const timesMs = [...key.values.keys()].map(timeOf).filter(isPlausible);
  const isClose = Math.max(...timesMs) - Math.min(...timesMs) < YEAR_MS;
  return isClose && !isNamedLikeACode(key) && !LIKE_A_QUANTITY.test(ownName(key));
}

/** Three small numbers with dots between are a version as likely as a date. */
function isNamedOrSpeltAsTime(key: SampledKey): boolean {
  return (
    LIKE_A_TIME.test(ownName(key)) ||
    shareOf(key, (value) => !/^[\d.,]+$/.test(value) || /\.\d\d?\.\d{4}$/.test(value)) > 0.5
  );
}

/** NaN if it is none. Of a date that could be read in two orders, either reading will do here. */
function timeOf(value: string): number {
  const bytes = Buffer.from(value);
  const timeMs = reader.read(bytes, 0, bytes.length);
  if (typeof timeMs === 'number') return timeMs;
  return [...readTime(value).values()].flatMap((iso) => parseTimeMs(iso) ?? []).find(isPlausible) ?? NaN;
}

function isPlausible(timeMs: number | undefined): boolean {
  return timeMs !== undefined && timeMs >= EARLIEST_TIME_MS && timeMs < Date.now() + MAX_AHEAD_MS;
}

function runTogetherFormatOf(key: SampledKey): string | undefined {
  const values = [...key.values.keys()];
  if (values.length === 0 || !LIKE_A_TIME.test(ownName(key)) || !values.every((value) => /^\d+$/.test(value)))
    return undefined;
  // Six digits under a name such as `load_time` are a duration as likely as a date.
  const formats = RUN_TOGETHER_FORMATS.filter((format) => format !== 'yyMMdd' || /date|day/.test(ownName(key)));
  if (values.every((value) => isPlausible(timeOf(value)))) return undefined;
  return formats.find((format) => {
    const read = parseTimeFormat(format);
    return typeof read !== 'string' && values.every((value) => isPlausible(parseTimeMs(read(value) ?? '')));
  });
}

/** The pipeline reads one event at a time, so it must be told what the sample as a whole shows of `03/04/2026`. */
function orderedFormatOf({ values, path }: SampledKey, chosen: DateOrder | undefined): string | undefined {
  const dates = [...values.keys()].filter((value) => DAY_OR_MONTH_FIRST.test(value));
  if (dates.length === 0) return undefined;
  const orders = (['dmy', 'mdy', 'ymd'] as const).filter((order) =>
    chosen === undefined ? dates.every((date) => readTime(date).has(order)) : order === chosen,
  );
  if (orders.length !== 1) {
    throw new UsageError(`The ${path} "${dates[0]}" is ambiguous. Add --date-order dmy, or --date-order mdy.`);
  }
  const [, mark, year, gap, seconds, fraction, half]: (string | undefined)[] = DAY_OR_MONTH_FIRST.exec(dates[0]) ?? [];
  const date = [...orders[0]].map((part) => ({ d: 'd', m: 'M' })[part] ?? 'y'.repeat(year?.length ?? 4)).join(mark);
  if (gap === undefined) return date;
  const clock = [half ? 'h:mm' : 'H:mm', seconds && ':ss', fraction?.replace(/\d/g, 'S'), half?.replace(/[ap]m/i, 'a')];
  return date + gap.replace('T', "'T'") + clock.join('');
}
