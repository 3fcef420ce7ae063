/** For a figure that there is not. */
export const NONE = '–';

const formats = new Map<string, Intl.NumberFormat>();

/** Digits in a string keep all their precision. */
function format(value: number | string | null, options: Intl.NumberFormatOptions): string {
  if (value === null) return NONE;
  const key = JSON.stringify(options);
  const known = formats.get(key) ?? new Intl.NumberFormat('en', { signDisplay: 'negative', ...options });
  formats.set(key, known);
  return known.format(value as number).replace('-', '−');
}

export function fixed(value: number | string | null, places = 0): string {
  return format(value, { minimumFractionDigits: places, maximumFractionDigits: places });
}

/** With as many places as it has, up to all six that a decimal can have. */
export function exact(value: number | string | null): string {
  return format(value, { maximumFractionDigits: 6 });
}

export function significant(value: number): string {
  return format(value, { maximumSignificantDigits: 3 });
}

/** As in 12.5K. */
export function compact(value: number): string {
  return format(value, { notation: 'compact', maximumSignificantDigits: 3 });
}

export function percent(fraction: number | null, places = 1): string {
  return format(fraction, { style: 'percent', minimumFractionDigits: places, maximumFractionDigits: places });
}

export function signedPercent(fraction: number | null): string {
  return format(fraction, {
    style: 'percent',
    minimumFractionDigits: 1,
    maximumFractionDigits: 1,
    signDisplay: 'exceptZero',
  });
}

/** A part of a whole, which rounding never turns into nothing or everything. */
export function share(part: number, whole: number): string {
  if (whole === 0) return NONE;
  const fraction = part / whole;
  return fraction === 0 || fraction === 1 ? percent(fraction, 0) : chance(fraction);
}

/** No estimate is certain. */
export function chance(fraction: number | null): string {
  if (fraction === null) return NONE;
  return fraction < 0.001 ? '<0.1%' : fraction > 0.999 ? '>99.9%' : percent(fraction);
}

export function counted(count: number, noun: string): string {
  return `${fixed(count)} ${noun}${count === 1 ? '' : 's'}`;
}
