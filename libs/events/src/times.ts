import { Ascii, isDigit, spells } from './ascii';
import { peek } from './json-syntax';
import { Numeral, readShortDigits } from './numeral';

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_FROM_YEAR_1_TO_EPOCH = 719_162;

/** Epoch seconds have at most 11 digits until the year 5138, and epoch milliseconds have had more since 1973. */
const EPOCH_SECONDS_DIGITS = 11;
const EPOCH_MS_DIGITS = 14;
const EPOCH_NS_DIGITS = 20;

const numeral = new Numeral();

/** An event's time in whole milliseconds, rounded down: ISO 8601, or an epoch number in any unit. NaN if neither. */
export function readTimeMs(bytes: Uint8Array, start: number, end: number): number {
  const epochMs = readEpochMs(bytes, start, end);
  return Number.isNaN(epochMs) ? isoReader.read(bytes, start, end) : epochMs;
}

/** The unit goes by the number of digits. NaN if it is no number. */
export function readEpochMs(bytes: Uint8Array, start: number, end: number): number {
  const short = readShortDigits(bytes, start, end);
  if (short >= 0 && short < 1e14) return short < 1e11 ? short * 1000 : short;
  if (!numeral.read(bytes, start, end)) return NaN;

  let digits = numeral.wholeDigits;
  if (digits > EPOCH_NS_DIGITS) return NaN;
  if (digits <= EPOCH_SECONDS_DIGITS) digits += 3;
  while (digits > EPOCH_MS_DIGITS) digits -= 3;
  return numeral.isNegative ? -numeral.leading(digits) : numeral.leading(digits);
}

/** An ISO 8601 date or time. A space may stand for the T, and no zone means UTC. */
export function parseTimeMs(text: string): number | undefined {
  const bytes = Buffer.from(text);
  const timeMs = isoReader.read(bytes, 0, bytes.length);
  return Number.isNaN(timeMs) ? undefined : timeMs;
}

/**
 * Reads `2026-01-05[T12:30[:15[.250]][Z|+05:30]]`, with or without the dashes and colons. `Date.parse` would need a
 * string, take local time for a missing zone, and roll 30 February into March. A part that is wrong reads as NaN,
 * which carries through to the result.
 */
export class IsoReader {
  /** Whether the last time named no zone. It was then read as if it were UTC. */
  isLocal = false;
  private bytes: Uint8Array = new Uint8Array();
  private at = 0;
  private end = 0;

  read(bytes: Uint8Array, start: number, end: number): number {
    while (start < end && bytes[start] === Ascii.Space) start++;
    while (start < end && bytes[end - 1] === Ascii.Space) end--;
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    this.isLocal = true;

    const midnightMs = this.epochDays() * DAY_MS;
    if (this.at === end) return midnightMs;
    if (!this.take(Ascii.Space) && !this.take(Ascii.LowerT) && !this.take(Ascii.UpperT)) return NaN;
    const timeMs = midnightMs + this.timeOfDayMs() - this.zoneOffsetMs();
    return this.at === end ? timeMs : NaN;
  }

  private epochDays(): number {
    const year = this.twoDigits(99) * 100 + this.twoDigits(99);
    const hasDashes = this.take(Ascii.Minus);
    const month = this.twoDigits(12);
    if (this.take(Ascii.Minus) !== hasDashes || !(month >= 1)) return NaN;
    const leapDays = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
    const day = this.twoDigits(DAYS_BEFORE_MONTH[month] - DAYS_BEFORE_MONTH[month - 1] + (month === 2 ? leapDays : 0));
    if (day === 0) return NaN;

    const years = year - 1;
    const daysBeforeYear = 365 * years + Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
    const daysBeforeMonth = DAYS_BEFORE_MONTH[month - 1] + (month > 2 ? leapDays : 0);
    return daysBeforeYear + daysBeforeMonth + day - 1 - DAYS_FROM_YEAR_1_TO_EPOCH;
  }

  /** 24:00 and a leap second run on into the next day or minute, as they do in Postgres. */
  private timeOfDayMs(): number {
    const hours = this.twoDigits(24);
    const hasColons = this.take(Ascii.Colon);
    let timeMs = (hours * 60 + this.twoDigits(59)) * MINUTE_MS;
    if (hasColons ? this.take(Ascii.Colon) : this.isAtDigit()) {
      timeMs += this.twoDigits(60) * 1000;
      if (this.take(Ascii.Point) || this.take(Ascii.Comma)) timeMs += this.fractionMs();
    }
    return hours === 24 && timeMs > DAY_MS ? NaN : timeMs;
  }

  private fractionMs(): number {
    if (!this.isAtDigit()) return NaN;
    let fractionMs = 0;
    for (let unitMs = 100; this.isAtDigit(); unitMs = Math.floor(unitMs / 10)) {
      fractionMs += (this.bytes[this.at++] - Ascii.Zero) * unitMs;
    }
    return fractionMs;
  }

  private zoneOffsetMs(): number {
    this.take(Ascii.Space);
    const { bytes, at, end } = this;
    this.isLocal = at === end;
    if (at === end || spells(bytes, at, end, 'z') || spells(bytes, at, end, 'utc')) {
      this.at = end;
      return 0;
    }
    const sign = this.take(Ascii.Plus) ? 1 : this.take(Ascii.Minus) ? -1 : NaN;
    const hours = this.twoDigits(23);
    const minutes = this.take(Ascii.Colon) || this.isAtDigit() ? this.twoDigits(59) : 0;
    return sign * (hours * 60 + minutes) * MINUTE_MS;
  }

  private twoDigits(most: number): number {
    const { bytes, at } = this;
    if (at + 2 > this.end || !isDigit(bytes[at]) || !isDigit(bytes[at + 1])) return NaN;
    this.at += 2;
    const value = (bytes[at] - Ascii.Zero) * 10 + bytes[at + 1] - Ascii.Zero;
    return value <= most ? value : NaN;
  }

  private take(byte: number): boolean {
    const isThere = peek(this.bytes, this.at, this.end) === byte;
    if (isThere) this.at++;
    return isThere;
  }

  private isAtDigit(): boolean {
    return isDigit(peek(this.bytes, this.at, this.end));
  }
}

const isoReader = new IsoReader();
