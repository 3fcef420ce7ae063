import { distance } from 'fastest-levenshtein';

const MAX_LISTED_NAMES = 12;
const MAX_QUOTED_CHARACTERS = 60;

/** The known name that `written` is most likely a misspelling of, if any is near enough. */
export function closestName(written: string, known: readonly string[]): string | undefined {
  const target = written.toLowerCase();
  let closest: string | undefined;
  let least = Math.max(1, Math.floor(target.length / 3)) + 1;
  for (const name of known) {
    const candidate = name.toLowerCase();
    // Two swapped letters are one slip of the hand, but two edits.
    const edits = distance(target, candidate);
    const slips = edits === 2 && sortLetters(target) === sortLetters(candidate) ? 1 : edits;
    if (slips < least) [closest, least] = [name, slips];
  }
  return closest;
}

/** A sentence to follow the news that a name is unknown: the likely one, or else the choices. */
export function suggest(written: string, known: readonly string[]): string {
  const closest = closestName(written, known);
  if (closest !== undefined) return `Did you mean "${closest}"?`;
  if (known.length === 0) return 'None is defined.';
  return `Choose from: ${known.slice(0, MAX_LISTED_NAMES).join(', ')}${known.length > MAX_LISTED_NAMES ? '...' : '.'}`;
}

/** What someone wrote, short enough to repeat in a message. Containers are named, since they may be of any depth. */
export function quote(written: unknown): string {
  if (typeof written === 'object' && written !== null) return Array.isArray(written) ? 'a list' : 'a mapping';
  if (typeof written !== 'string') return String(written);
  const isLong = written.length > MAX_QUOTED_CHARACTERS;
  return JSON.stringify(isLong ? `${written.slice(0, MAX_QUOTED_CHARACTERS)}...` : written);
}

function sortLetters(text: string): string {
  return [...text].sort().join('');
}
