import { MalformedFileError } from './file-errors';

/**
 * The key for each column, or the empty string for a column without a name. A title that differs from an expected key
 * only in case, spaces and punctuation becomes that key: otherwise a column "Timestamp" would be silently ignored.
 */
export function keysOfHeader(titles: readonly string[], expectedKeys: readonly string[], line: number): string[] {
  const names = titles.map((title) => title.trim());
  const unmatched = expectedKeys.filter((key) => !names.includes(key));
  const keys = names.map((name) => {
    if (name === '' || expectedKeys.includes(name)) return name;
    return unmatched.find((key) => lettersOf(key) === lettersOf(name)) ?? name;
  });

  const isRead = (key: string): boolean => expectedKeys.some((path) => path === key || path.startsWith(`${key}.`));
  if (expectedKeys.length > 0 && !keys.some(isRead)) {
    const wanted = expectedKeys.slice(0, 5).join(', ');
    throw new MalformedFileError(
      line,
      `Read as CSV, this first row should name the columns, but it has none that the pipeline reads (such as ${wanted}).`,
    );
  }
  const repeated = keys.find(
    (key, index) => key !== '' && (expectedKeys.length === 0 || isRead(key)) && keys.indexOf(key) < index,
  );
  if (repeated !== undefined) {
    throw new MalformedFileError(line, `Two columns are named ${JSON.stringify(repeated)}. Rename or remove one.`);
  }
  return keys;
}

function lettersOf(name: string): string {
  return name
    .normalize()
    .toLowerCase()
    .replace(/[\s_.-]/g, '');
}
