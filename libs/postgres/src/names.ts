import { escapeIdentifier } from 'pg';

/** Every name from a pipeline file reaches SQL through here. */
export const quoted = escapeIdentifier;

export function relation(schema: string, name: string): string {
  return `${quoted(schema)}.${quoted(name)}`;
}

export function quotedNames(columns: readonly { readonly name: string }[]): string {
  return columns.map(({ name }) => quoted(name)).join(', ');
}
