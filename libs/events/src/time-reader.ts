import { TimeZone } from '@windrow/windows';
import { InvalidValue } from './invalid-value';
import { MAX_SPELLING_CHARACTERS, soleReading } from './spellings/readings';
import { parseTimeFormat, type TimeFormat } from './spellings/time-format';
import { readRunTogether, readTime, usualOrder } from './spellings/time-spellings';
import { IsoReader, readEpochMs } from './times';

/** Earlier times are clocks that were never set, or numbers that are not times. */
export const EARLIEST_TIME_MS = Date.UTC(2000, 0, 1);
/** A number that is further on than this as an epoch may be a date whose digits run together. */
const LATEST_EPOCH_MS = Date.UTC(2200, 0, 1);
const MAX_REMEMBERED_SPELLINGS = 4096;
/** As Java's ZonedDateTime and JavaScript's Temporal print it. */
const NAMED_ZONE = /^(.*\d[zZ]?)(?:\[([\w/+:-]+)\]| ([A-Za-z]+\/[\w/+-]+))(?:\[u-ca=\w+\])?$/;
/** As .NET's older serializers write it. The number is UTC, whatever offset follows. */
const DOT_NET = /^\/Date\((\d+)(?:[+-]\d{4})?\)\/$/;

const NOT_A_TIME = new InvalidValue('is not a real time in a known spelling; for others, set input.timeFormat');
const AMBIGUOUS = new InvalidValue('could have its day or its month first; say which with input.timeFormat');

interface Reading {
  readonly timeMs: number;
  /** The time named no zone, and `timeMs` reads it as UTC. */
  readonly isLocal: boolean;
}

/** The one reader of events' times, whether they come from Kafka, from HTTP or from a file. */
export class TimeReader {
  private readonly iso = new IsoReader();
  private readonly format: TimeFormat | undefined;
  /** Logs repeat a second many times, and an odd spelling takes microseconds to read. */
  private readonly remembered = new Map<string, Reading | InvalidValue>();

  /** `localZone` is asked only for a time that names no zone. Undefined is UTC. `format` must have been checked. */
  constructor(
    private readonly localZone: () => TimeZone | undefined,
    format?: string,
  ) {
    this.format = format === undefined ? undefined : (parseTimeFormat(format) as TimeFormat);
  }

  /** In whole milliseconds, rounded down. */
  read(bytes: Buffer, start: number, end: number): number | InvalidValue {
    if (this.format === undefined) {
      const epochMs = readEpochMs(bytes, start, end);
      if (epochMs >= EARLIEST_TIME_MS && epochMs < LATEST_EPOCH_MS) return epochMs;
      const timeMs = Number.isNaN(epochMs) ? this.iso.read(bytes, start, end) : NaN;
      if (!Number.isNaN(timeMs)) return this.iso.isLocal ? this.place(timeMs) : timeMs;
    }
    if (end - start > 3 * MAX_SPELLING_CHARACTERS) return NOT_A_TIME;
    const text = bytes.toString('utf8', start, end);
    let reading = this.remembered.get(text);
    if (reading === undefined) {
      if (this.remembered.size === MAX_REMEMBERED_SPELLINGS) this.remembered.clear();
      this.remembered.set(text, (reading = this.readSpelled(text.trim())));
    }
    if (reading instanceof InvalidValue) return reading;
    return reading.isLocal ? this.place(reading.timeMs) : reading.timeMs;
  }

  private place(wallMs: number): number {
    return this.localZone()?.instantAt(wallMs) ?? wallMs;
  }

  private readSpelled(text: string): Reading | InvalidValue {
    const formatted = this.readIso(this.format?.(text) ?? readRunTogether(text) ?? text);
    const number = Buffer.from(DOT_NET.exec(text)?.[1] ?? text);
    const epochMs = readEpochMs(number, 0, number.length);
    if (formatted !== undefined && (Number.isNaN(epochMs) || formatted.timeMs >= EARLIEST_TIME_MS)) return formatted;
    if (!Number.isNaN(epochMs)) return { timeMs: epochMs, isLocal: false };

    const [, bare = text, ...names] = NAMED_ZONE.exec(text) ?? [];
    const readings = readTime(bare);
    const order = usualOrder(bare);
    const reading = this.readIso(bare) ?? this.readIso(soleReading(readings) ?? (order && readings.get(order)) ?? '');
    if (reading === undefined) return readings.size > 1 ? AMBIGUOUS : NOT_A_TIME;
    const name = names.find(Boolean);
    if (name === undefined || !reading.isLocal) return reading;
    const zone = TimeZone.named(name);
    return zone === undefined ? NOT_A_TIME : { timeMs: zone.instantAt(reading.timeMs), isLocal: false };
  }

  private readIso(text: string): Reading | undefined {
    const bytes = Buffer.from(text);
    const timeMs = this.iso.read(bytes, 0, bytes.length);
    return Number.isNaN(timeMs) ? undefined : { timeMs, isLocal: this.iso.isLocal };
  }
}
