import { checkTimeZone, DAY_MS, formatDuration, type Place, Section } from '@windrow/plan';
import { CALENDARS, type WindowSpec } from '@windrow/windows';
import { WINDOW, WINDOW_CHOICES } from './window-syntax';

const MAX_WINDOWS_PER_EVENT = 1000;

export function compileWindow(json: unknown, place: Place): WindowSpec | undefined {
  const section = new Section(WINDOW, json, place);
  const kind = section.choice(WINDOW_CHOICES);
  const { every, timeZone, grace: graceMs = 0 } = section.values;
  const zoneProblem = timeZone === undefined ? undefined : checkTimeZone(timeZone);
  if (zoneProblem !== undefined) place.at('timeZone').report(zoneProblem);
  if (kind === undefined) return undefined;

  if (kind === 'hopping' && !section.has('every')) {
    place.reportKey('A hopping window needs "every", as in { hopping: 5m, every: 1m }.');
  }
  if (kind !== 'hopping' && every !== undefined) place.at('every').reportKey('Only a hopping window takes "every".');
  if ((kind === 'session' || kind === 'sliding') && timeZone !== undefined) {
    const subject = kind === 'session' ? 'A session' : 'A sliding window';
    place.at('timeZone').reportKey(`${subject} follows its events and not the clock, so it takes no "timeZone".`);
  }

  const zone = timeZone !== undefined && { timeZone };
  const size = section.values[kind];
  if (typeof size === 'string') {
    const { longestMs } = CALENDARS[size];
    return { kind: 'fixed', sizeMs: longestMs, everyMs: longestMs, graceMs, ...zone, calendar: size };
  }
  const everyMs = kind === 'hopping' ? every : size;
  if (size === undefined || everyMs === undefined) return undefined;
  if (kind === 'session') return { kind, gapMs: size, graceMs };
  if (kind === 'sliding') return { kind, differenceMs: size, graceMs };

  place.at(kind === 'hopping' ? 'every' : kind).check(checkStep(size, everyMs, timeZone !== undefined));
  return { kind: 'fixed', sizeMs: size, everyMs, graceMs, ...zone };
}

export function checkStep(sizeMs: number, everyMs: number, isLocal: boolean): string | undefined {
  const windows = `Windows of ${formatDuration(sizeMs)} every ${formatDuration(everyMs)}`;
  if (everyMs > sizeMs) return `${windows} would miss the events between them. Make "every" at most the size.`;
  const perEvent = Math.ceil(sizeMs / everyMs);
  if (perEvent > MAX_WINDOWS_PER_EVENT) {
    return `${windows} put each event in ${perEvent} rows; the limit is ${MAX_WINDOWS_PER_EVENT}. Make "every" longer.`;
  }
  if (isLocal && DAY_MS % everyMs !== 0 && everyMs % DAY_MS !== 0) {
    return `With a time zone, windows start from midnight, so ${formatDuration(everyMs)} must divide a day or be whole days.`;
  }
  return undefined;
}
