import { createHash } from 'node:crypto';
import type { FileLookup, LookupSpec } from '@windrow/fields';
import { type Branch, branch, byName } from '@windrow/plan';

export function outlineLookups(lookups: readonly LookupSpec[] = []): Branch {
  return byName(lookups, (spec) =>
    branch({
      ...('topic' in spec ? { topic: spec.topic } : { file: describeFile(spec), key: spec.key }),
      fields: byName(spec.fields, ({ name, type, from }) => (from === name ? type : `${type} from ${from}`)),
    }),
  );
}

/** The checksum tells apart two states of a file that have equally many rows. */
function describeFile({ file, rows = [] }: FileLookup): string {
  const checksum = createHash('sha256').update(JSON.stringify(rows)).digest('hex').slice(0, 8);
  return `${file} (${rows.length.toLocaleString('en')} ${rows.length === 1 ? 'row' : 'rows'}, checksum ${checksum})`;
}
