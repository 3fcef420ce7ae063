import type * as Re2 from 're2js';

export const MAX_PATTERN_CHARACTERS = 1000;
/** A search takes time in proportion to this and to the text. Counted repeats, such as `a{1000}`, are what make it large. */
const MAX_PROGRAM_SIZE = 2000;
const GROUP_REFERENCE = /\$([\d$])/g;

/** Events come from strangers, so patterns are RE2's, which never backtrack. Returns what is wrong with one, if anything is. */
export function parsePattern(source: string): Re2.RE2JS | string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Most pipelines never need it, on any of their threads.
  const { RE2JS } = require('re2js') as typeof Re2;
  try {
    const pattern = RE2JS.compile(source);
    return pattern.programSize() > MAX_PROGRAM_SIZE
      ? 'The pattern repeats too much. Use + or * in place of large counts.'
      : pattern;
  } catch (error) {
    const reason = (error as Error).message.replace('error parsing regexp: ', '');
    return `The pattern is not valid: ${reason}. Patterns are RE2's, which has no lookaround and no backreferences.`;
  }
}

/** The highest group that a replacement names, as in `$1`. */
export function highestGroupIn(replacement: string): number {
  return Math.max(0, ...Array.from(replacement.matchAll(GROUP_REFERENCE), ([, digit]) => Number(digit) || 0));
}

export function extractor(source: string): (text: string) => string | null {
  const pattern = parsePattern(source) as Re2.RE2JS;
  return (text) => {
    const matcher = pattern.matcher(text);
    return matcher.find() ? matcher.group(1) : null;
  };
}

/** It stops replacing once its result is longer than `maxCharacters`, and cuts it there. */
export function replacer(source: string, replacement: string, maxCharacters: number): (text: string) => string {
  const pattern = parsePattern(source) as Re2.RE2JS;
  return (text) => {
    const matcher = pattern.matcher(text);
    let [result, end] = ['', 0];
    while (result.length <= maxCharacters && matcher.find()) {
      const inserted = replacement.replace(GROUP_REFERENCE, (_, mark: string) =>
        mark === '$' ? mark : (matcher.group(Number(mark)) ?? ''),
      );
      result += text.slice(end, matcher.start()) + inserted;
      end = matcher.end();
    }
    return (result + text.slice(end)).slice(0, maxCharacters);
  };
}
