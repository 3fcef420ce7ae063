import { NONE } from './numbers';

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const LENGTHS = { day: 10, minute: 16, second: 19 };

let clock: { zone: string; format: Intl.DateTimeFormat } | undefined;

/** The zone that was asked for, if there is such a zone, and else the browser's. */
export function zoneOf(asked: string | undefined): string {
  try {
    if (asked !== undefined && clockIn(asked)) return asked;
  } catch {
    // The control shows which zone is in use.
  }
  return Intl.DateTimeFormat().resolvedOptions().timeZone;
}

/** As in 2026-01-05 12:00. */
export function wallTime(
  time: number | string | null,
  zone: string,
  precision: keyof typeof LENGTHS = 'minute',
): string {
  return time === null ? NONE : clockIn(zone).format(new Date(time)).slice(0, LENGTHS[precision]);
}

/** The instant at which a zone's clocks show `wall`, which is written as 2026-01-05T12:00. NaN if it is no time. */
export function instantOf(wall: string, zone: string): number {
  const wallMs = Date.parse(`${wall}Z`);
  if (Number.isNaN(wallMs)) return NaN;
  const offsetAt = (timeMs: number): number =>
    Date.parse(`${wallTime(timeMs, zone, 'second').replace(' ', 'T')}Z`) - timeMs;
  // The first guess may lie on the other side of a change of the clocks.
  return wallMs - offsetAt(wallMs - offsetAt(wallMs));
}

/** In its one largest unit. */
export function duration(lengthMs: number): string {
  if (lengthMs < 10_000) return `${(Math.max(0, lengthMs) / 1000).toFixed(1)} s`;
  if (lengthMs < 2 * MINUTE_MS) return `${Math.round(lengthMs / 1000)} s`;
  if (lengthMs < 2 * HOUR_MS) return `${Math.round(lengthMs / MINUTE_MS)} min`;
  return lengthMs < 2 * DAY_MS ? `${Math.round(lengthMs / HOUR_MS)} h` : `${Math.round(lengthMs / DAY_MS)} days`;
}

function clockIn(zone: string): Intl.DateTimeFormat {
  if (clock?.zone !== zone) {
    // Swedish writes times in the order of ISO 8601.
    clock = {
      zone,
      format: new Intl.DateTimeFormat('sv', { timeZone: zone, dateStyle: 'short', timeStyle: 'medium' }),
    };
  }
  return clock.format;
}
