// Takes JSON apart and puts it together with every value as it was written.
import { endOfEnclosed } from '@windrow/events';

/** JSON text with one character per byte (latin1), so that even broken UTF-8 reaches the pipeline unchanged. */
export type Raw = string;

/** An object's members by their keys, which also have one character per byte. Of equal keys, the last one wins. */
export type Members = Map<string, Raw>;

const NUMBER_OR_WORD = /[\w.+-]+/y;
const NO_END = -1;

export function rawOfBody(body: Buffer): Raw {
  const raw = body.toString('latin1');
  return raw.slice(skipSpace(raw, raw.startsWith('\xef\xbb\xbf') ? 3 : 0));
}

/** Undefined if it is no array. It stops as soon as it has more than `most`. */
export function elementsOf(raw: Raw, most: number): Raw[] | undefined {
  const elements: Raw[] = [];
  const isWhole = readList(raw, '[', ']', (start) => {
    const end = elements.length > most ? NO_END : endOfValue(raw, start);
    if (end !== NO_END) elements.push(raw.slice(start, end));
    return end;
  });
  return isWhole || elements.length > most ? elements : undefined;
}

/** Objects that follow one another, or undefined if there is anything else. It stops as `elementsOf` does. */
export function objectsOf(raw: Raw, most: number): Raw[] | undefined {
  const objects: Raw[] = [];
  for (let start = 0; start < raw.length && objects.length <= most;) {
    const end = raw[start] === '{' ? endOfValue(raw, start) : NO_END;
    if (end === NO_END) return undefined;
    objects.push(raw.slice(start, end));
    start = skipSpace(raw, end);
  }
  return objects;
}

/** Undefined if it is no object. */
export function membersOf(raw: Raw = ''): Members | undefined {
  const members: Members = new Map();
  const isWhole = readList(raw, '{', '}', (keyStart) => {
    const keyEnd = raw[keyStart] === '"' ? endOfValue(raw, keyStart) : NO_END;
    if (keyEnd === NO_END) return NO_END;
    const key = keyOfRaw(raw.slice(keyStart, keyEnd));
    const colon = skipSpace(raw, keyEnd);
    if (key === undefined || raw[colon] !== ':') return NO_END;
    const start = skipSpace(raw, colon + 1);
    const end = endOfValue(raw, start);
    members.set(key, raw.slice(start, end));
    return end;
  });
  return isWhole ? members : undefined;
}

export function rawOfMembers(members: Members): Raw {
  let raw = '';
  for (const [key, value] of members) raw += `${raw && ','}${JSON.stringify(key)}:${value}`;
  return `{${raw}}`;
}

/** The text that a JSON string stands for. Undefined for any other value. */
export function textOf(raw: Raw | undefined): string | undefined {
  if (!raw?.startsWith('"')) return undefined;
  try {
    return JSON.parse(Buffer.from(raw, 'latin1').toString()) as string;
  } catch {
    return undefined;
  }
}

/** Text as a key of `Members`. */
export function keyOfText(text: string): string {
  return Buffer.from(text).toString('latin1');
}

function keyOfRaw(raw: Raw): string | undefined {
  if (!raw.includes('\\')) return raw.slice(1, -1);
  const text = textOf(raw);
  return text && keyOfText(text);
}

/** Whether all of `raw` is one list. `readItem` takes where an item starts, and returns where it ends. */
function readList(raw: Raw, opener: string, closer: string, readItem: (start: number) => number): boolean {
  if (raw[0] !== opener) return false;
  let at = skipSpace(raw, 1);
  for (let hasMore = raw[at] !== closer; hasMore;) {
    const end = readItem(at);
    if (end === NO_END) return false;
    at = skipSpace(raw, end);
    hasMore = raw[at] === ',';
    if (hasMore) at = skipSpace(raw, at + 1);
  }
  return raw[at] === closer && skipSpace(raw, at + 1) === raw.length;
}

function endOfValue(raw: Raw, start: number): number {
  if ('"{['.includes(raw[start])) return Math.max(NO_END, endOfEnclosed(raw, start));
  NUMBER_OR_WORD.lastIndex = start;
  return NUMBER_OR_WORD.test(raw) ? NUMBER_OR_WORD.lastIndex : NO_END;
}

function skipSpace(raw: Raw, at: number): number {
  while (raw[at] === ' ' || raw[at] === '\n' || raw[at] === '\r' || raw[at] === '\t') at++;
  return at;
}
