import { closestName, quote } from '@windrow/predicates';

/** Node accepts these, but lists them only under their former names. */
const RENAMED_ZONES = ['Asia/Kolkata', 'Asia/Kathmandu', 'Asia/Ho_Chi_Minh', 'Asia/Yangon', 'Europe/Kyiv'];

export function checkTimeZone(zone: string): string | undefined {
  // Node also takes abbreviations, and not as most would mean them: its BST is in Bangladesh.
  if ((zone.includes('/') || zone === 'UTC') && isKnown(zone)) return undefined;
  const zones = ['UTC', ...RENAMED_ZONES, ...Intl.supportedValuesOf('timeZone')];
  const city = closestName(cityOf(zone), zones.map(cityOf));
  const closest = zones.find((candidate) => cityOf(candidate) === city) ?? closestName(zone, zones);
  const advice = closest === undefined ? 'Use an IANA name, such as Europe/Paris.' : `Did you mean "${closest}"?`;
  return `Unknown time zone ${quote(zone)}. ${advice}`;
}

function isKnown(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    return true;
  } catch {
    return false;
  }
}

function cityOf(zone: string): string {
  return zone.slice(zone.lastIndexOf('/') + 1);
}
