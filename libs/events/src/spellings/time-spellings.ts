import { parseTimeMs } from '../times';
import { MAX_SPELLING_CHARACTERS, plainly, type Readings } from './readings';

export type DateOrder = 'dmy' | 'mdy' | 'ymd';

export const DATE_ORDERS: readonly DateOrder[] = ['dmy', 'mdy', 'ymd'];

const DAY_SECONDS = 86_400;
/** How spreadsheets number 1 January of 1970, 2000 and 2100. */
const SERIAL_DAYS = { epoch: 25_569, first: 36_526, last: 73_051 };

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
/** An access log's brackets, a weekday, and the zone's name that JavaScript, Go and mail put after an offset. */
const DECORATION =
  /^\[|\]$|(?<=^\[?)(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=[+-]\d{4}) (\(.*\)|([a-z]{3,5}|[+-]\d+)( m=.*)?)$/g;
/** In hours. Those that the tz database gives to zones of different offsets, such as CST, IST and PST, are not here. */
const ABBREVIATIONS: Readonly<Record<string, number>> = {
  ...{
    hst: -10,
    akst: -9,
    akdt: -8,
    pdt: -7,
    mst: -7,
    mdt: -6,
    est: -5,
    edt: -4,
    wet: 0,
    west: 1,
    cet: 1,
    cest: 2,
    eet: 2,
  },
  ...{ sast: 2, eest: 3, msk: 3, hkt: 8, sgt: 8, awst: 8, jst: 9, kst: 9, aest: 10, aedt: 11, nzst: 12, nzdt: 13 },
};
const ABBREVIATION = new RegExp(` (${Object.keys(ABBREVIATIONS).join('|')})(?= |$)`);
const CLOCK = /(?: at |[ t:])(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?/;
const ZONE = /^ ?(?:z|utc|gmt)?(?: ?([+-])(\d\d?):?(\d\d)?)?(?= |$)/;
/** As an epoch number, each of these would be long before 2000 or centuries ahead. */
const RUN_TOGETHER = /^(20\d{6})(\d{4}|\d{6})?$/;

/** Each reading is ISO 8601, with a zone only if the cell has one. */
export function readTime(cell: string): Readings<DateOrder> {
  const readings = new Map<DateOrder, string>();
  if (cell.length > MAX_SPELLING_CHARACTERS) return readings;
  const bare = plainly(cell).toLowerCase().replace(DECORATION, '');
  const offsetOf = (_: string, name: string): string => ` ${ABBREVIATIONS[name] < 0 ? '' : '+'}${ABBREVIATIONS[name]}`;
  const [date, clock] = splitOffClock(bare.replace(ABBREVIATION, offsetOf));
  const parts = date.split(/(?:(?<=\d)(?:st|nd|rd|th))?[ ,./年月日-]+/).filter(Boolean);
  if (parts.length !== 3) return readings;

  const fixedOrder = orderShownBy(parts);
  for (const order of DATE_ORDERS) {
    const [year, month, day] = [...'ymd'].map((part) => parts[(fixedOrder ?? order).indexOf(part)]);
    // Whoever puts a short year first writes two digits for each part.
    if (fixedOrder === undefined && order === 'ymd' && parts.some((part) => part.length !== 2)) continue;
    const iso = `${fullYear(year)}-${twoDigits(monthNamed(month) || month)}-${twoDigits(day)}${clock}`;
    if (parseTimeMs(iso) !== undefined) readings.set(order, iso);
  }
  return readings;
}

/** `20260105` or `20260105123000`, as ISO 8601. */
export function readRunTogether(cell: string): string | undefined {
  const [, date, clock = '0000'] = RUN_TOGETHER.exec(cell) ?? [];
  return date !== undefined && parseTimeMs(`${date}T${clock}`) !== undefined ? `${date}T${clock}` : undefined;
}

/** A spreadsheet's count of days, as ISO 8601 without a zone. To the second, as its digits are seldom good for more. */
export function readSerial(cell: string): string | undefined {
  const days = /^\d{5}([.,]\d+)?$/.test(cell) ? Number(cell.replace(',', '.')) : NaN;
  if (!(days >= SERIAL_DAYS.first && days < SERIAL_DAYS.last)) return undefined;
  return new Date(Math.round((days - SERIAL_DAYS.epoch) * DAY_SECONDS) * 1000).toISOString().slice(0, -5);
}

/** Wherever dates are written with dots, the day comes first. */
export function usualOrder(text: string): DateOrder | undefined {
  return /^\d+\./.test(text) ? 'dmy' : undefined;
}

/** The clock may stand in the middle of the date, as in `Jan 5 12:00:00 UTC 2026`. */
function splitOffClock(text: string): [date: string, clock: string] {
  const found = CLOCK.exec(text);
  if (found === null) return [text, ''];
  const [whole, written, minutes, seconds = '00', half] = found;
  if (half !== undefined && Number(written) > 12) return [text, ''];
  const hours = half === undefined ? written : (Number(written) % 12) + (half === 'p' ? 12 : 0);

  const after = text.slice(found.index + whole.length);
  const [zone = '', sign, zoneHours, zoneMinutes = '00'] = ZONE.exec(after) ?? [];
  const offset = sign ? `${sign}${twoDigits(zoneHours)}:${zoneMinutes}` : zone.trim() && 'Z';
  return [
    `${text.slice(0, found.index)} ${after.slice(zone.length)}`,
    `T${twoDigits(hours)}:${minutes}:${seconds}${offset}`,
  ];
}

/** A long year in front, or a month's name, leaves no doubt. */
function orderShownBy([first, second]: readonly string[]): DateOrder | undefined {
  if (/^\d{4}$/.test(first)) return 'ymd';
  if (monthNamed(first)) return 'mdy';
  return monthNamed(second) ? 'dmy' : undefined;
}

/** From 1, or 0 for no month. */
export function monthNamed(word: string): number {
  return word.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(word)) + 1;
}

/** No event is from before 2000. */
function fullYear(year: string): string {
  return year.length === 2 ? `20${year}` : year;
}

function twoDigits(value: string | number): string {
  return String(value).padStart(2, '0');
}
