// Names that become identifiers in Postgres. Each check returns a message if the name will not do.
import { quote } from '@windrow/predicates';

/** Postgres silently cuts longer identifiers, so two of them could become one. */
export const MAX_IDENTIFIER_BYTES = 63;
export const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'];

export function checkIdentifier(what: string, name: string, maxBytes: number): string | undefined {
  if (/^\p{L}[\p{L}\p{M}\p{N}_-]*$/u.test(name)) return checkLength(what, name, maxBytes);
  return `The ${what} name ${quote(name)} must start with a letter and hold only letters, digits, _ and -.`;
}

export function checkLength(what: string, name: string, maxBytes: number): string | undefined {
  const bytes = Buffer.byteLength(name);
  return bytes > maxBytes ? `The ${what} name ${quote(name)} has ${bytes} bytes; the limit is ${maxBytes}.` : undefined;
}
