import type { Raw } from './raw-json';

/** Two letters, but not those that stand for "unknown". */
const COUNTRY = /^(?!XX|ZZ)[A-Z]{2}$/i;

/** The value as a JSON string in capitals, if it is the code of a country. */
export function countryCodeOf(value: unknown): Raw | undefined {
  return typeof value === 'string' && COUNTRY.test(value) ? `"${value.toUpperCase()}"` : undefined;
}
