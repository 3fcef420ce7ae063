const UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB'];

/** To three digits, in powers of 1,000. */
export function formatBytes(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3));
  const power = UNITS.findLastIndex((_, index) => index === 0 || rounded >= 1000 ** index);
  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${UNITS[power]}`;
}
