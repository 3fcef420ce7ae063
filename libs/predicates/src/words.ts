// Postgres's text search, `lower` and `\w` all follow the database's locale, and none matches JavaScript's. So a word
// is searched for with a pattern that spells out every separator and every case, which both engines read alike.

/** Spaces, punctuation, symbols and emoji. Every other character is part of a word. */
const SEPARATORS = [
  '\\ufe0f', // The mark that shows a symbol as an emoji
  '\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u007f', // ASCII
  '\\u0080-\\u00a9\\u00ab-\\u00b4\\u00b6-\\u00b9\\u00bb-\\u00bf\\u00d7\\u00f7', // Latin-1
  '\\u060c\\u061b\\u061f\\u06d4\\u0964\\u0965', // Arabic and Indic stops
  '\\u2000-\\u200b\\u200e-\\u206f\\u20a0-\\u20cf\\u2122\\u2190-\\u2bff', // Punctuation, currencies, symbols
  '\\u3000-\\u3004\\u3008-\\u3020\\u30fb\\uff01-\\uff0f\\uff1a-\\uff20', // East Asian punctuation
  '\u{1f000}-\u{1faff}', // Emoji. The engines have no escape in common for the range, so it stands as it is.
].join('');

/** No character after this one has a case. */
const LAST_CASED_CODE_POINT = 0x1e943;

const SEPARATOR = new RegExp(`[${SEPARATORS}]`, 'u');

/** For each small letter that has other cases, all its forms: about 1,400 entries, made on first use. */
let formsByLetter: Map<string, string> | undefined;

/** The distinct words of a text, in small letters. */
export function wordsOf(text: string): string[] {
  const words = text.split(SEPARATOR).filter((word) => word !== '');
  return [...new Set(words.map((word) => [...word].map(foldCase).join('')))];
}

/** A pattern, for JavaScript's `u` flag and for Postgres, that finds one result of `wordsOf` as a whole word. */
export function wordPattern(word: string): string {
  const forms = (formsByLetter ??= collectForms());
  // All that is special in a pattern is a separator, so no letter needs escaping.
  const letters = [...word].map((letter) => `[${forms.get(letter) ?? letter}]`).join('');
  return `(?:^|[${SEPARATORS}])${letters}(?:$|[${SEPARATORS}])`;
}

/** One character for one. Going through the capital joins σ and ς; ß has none, and stays apart from ss. */
function foldCase(character: string): string {
  const capital = character.toUpperCase();
  const [small] = ([...capital].length === 1 ? capital : character).toLowerCase();
  return small;
}

function collectForms(): Map<string, string> {
  const forms = new Map<string, string>();
  const hasCase = /\p{Changes_When_Casemapped}/u;
  for (let point = 0; point <= LAST_CASED_CODE_POINT; point++) {
    const character = String.fromCodePoint(point);
    const letter = hasCase.test(character) ? foldCase(character) : character;
    if (letter !== character) forms.set(letter, (forms.get(letter) ?? letter) + character);
  }
  return forms;
}
