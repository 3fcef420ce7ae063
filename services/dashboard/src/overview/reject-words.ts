import { duration, wallTime } from '../format/times';

/** Release 0.1.0 gave the lateness in milliseconds, and its rejects may still be stored. */
const LATE = /^The event is late by (?:(\d{4,}) ms|([^:]+)): its time is (\S+Z), and stream time was (\S+Z)\.$/;

/** A late event's detail in the reader's zone. Any other is given as it is. */
export function rejectWords(detail: string, zone: string): string {
  const match = LATE.exec(detail);
  if (match === null) return detail;
  const [, lateByMs, lateBy = duration(Number(lateByMs)), ...times] = match;
  const [its, latest] = times.map((time) => wallTime(time, zone, 'second'));
  return `An event of ${its} came ${lateBy} too late, after those of ${latest.replace(its.slice(0, 11), '')}.`;
}
