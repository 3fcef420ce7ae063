import { escapeLiteral } from 'pg';
import { quoted } from './names';

/** What `\d+` and BI tools show of a relation. `comment on` takes no parameters, so the text is escaped here. */
export function commentsSql(
  kind: 'table' | 'view',
  target: string,
  comment: string,
  columns: readonly (readonly [name: string, comment: string])[],
): string {
  return [
    `comment on ${kind} ${target} is ${escapeLiteral(comment)}`,
    ...columns.map(([name, text]) => `comment on column ${target}.${quoted(name)} is ${escapeLiteral(text)}`),
  ].join(';\n');
}
