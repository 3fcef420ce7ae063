type TextCell = string | number | boolean | object | null | undefined;

/** Users' text must not be able to move the cursor, or break a line in two. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** Lines of aligned columns. A column of nothing but numbers is aligned to the right. */
export function* textTable(titles: readonly string[], rows: readonly (readonly TextCell[])[]): Iterable<string> {
  const texts = rows.map((row) =>
    row.map((cell) => printable(typeof cell === 'object' && cell !== null ? JSON.stringify(cell) : String(cell ?? ''))),
  );
  const columns = titles.map((title, index) => ({
    width: texts.reduce((width, row) => Math.max(width, row[index].length), title.length),
    isNumeric: texts.every((row) => /^(-?[\d,.]+)?$/.test(row[index])),
  }));
  for (const row of [titles, ...texts]) {
    const padded = columns.map(({ width, isNumeric }, index) => row[index][isNumeric ? 'padStart' : 'padEnd'](width));
    yield padded.join('  ').trimEnd();
  }
}
