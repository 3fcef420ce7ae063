export type Format = 'ndjson' | 'json' | 'csv';

/** Enough to see past a few broken lines at the top of a log. */
const SAMPLE_LINES = 20;

/** Tells a file's format from its first lines, since names mislead: many a `.json` is NDJSON, and a pipe has none. */
export function detectFormat(sample: Buffer): Format {
  const lines = sample
    .toString('latin1')
    .trimStart()
    .split(/[\r\n]+/, SAMPLE_LINES);
  const first = lines[0].trimEnd();
  // An array or object that is spread over lines may well have a whole object on one of them.
  if (first === '{' || (first.startsWith('[') && !first.endsWith(']'))) return 'json';
  if (lines.some(isWholeObject)) return 'ndjson';
  return first.startsWith('{') || first.startsWith('[') ? 'json' : 'csv';
}

function isWholeObject(line: string): boolean {
  try {
    return line.startsWith('{') && Object.keys(JSON.parse(line) as object).length > 0;
  } catch {
    return false;
  }
}
