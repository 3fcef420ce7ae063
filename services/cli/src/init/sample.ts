import { parseTimeMs, readTimeMs } from '@windrow/events';
import { type CellGuess, type FileConventions, guessCell, readEventFile } from '@windrow/files';
import { isMapping } from '@windrow/predicates';

const MAX_EVENTS = 5000;
const MAX_BYTES = 8 << 20;
const MAX_KEYS = 300;
const MAX_DEPTH = 4;
/** Of printable characters, and short enough to be a `from`. */
const USABLE_PATH = /^[^\p{C}\p{Zl}\p{Zp}]{1,200}$/u;
const [FIRST_TIME_MS, LAST_TIME_MS] = [Date.UTC(2000, 0), Date.UTC(2100, 0)];

/** `other` is a list or an object. */
export type Kind = 'text' | 'integer' | 'decimal' | 'boolean' | 'other';

/** What the events of a sample hold at one key or path. Nulls are not counted. */
export interface SampledKey {
  readonly path: string;
  readonly kinds: Set<Kind>;
  readonly values: Set<string>;
  count: number;
  /** How many of its values could be an event's time. */
  times: number;
  longest: number;
}

export interface Sample {
  readonly events: number;
  readonly keys: readonly SampledKey[];
}

/** Looks at the start of a file. */
export async function readSample(file: string, conventions: FileConventions): Promise<Sample> {
  const keys = new Map<string, SampledKey>();

  function observe(object: Record<string, unknown>, parents: readonly string[], isCsv: boolean): void {
    for (const [name, value] of Object.entries(object)) {
      const path = [...parents, name].join('.');
      if (name === '' || !USABLE_PATH.test(path) || (keys.size >= MAX_KEYS && !keys.has(path))) continue;
      const key = keys.get(path) ?? { path, kinds: new Set(), values: new Set(), count: 0, times: 0, longest: 0 };
      keys.set(path, key);
      add(key, value, isCsv ? guessCell(value as string, conventions) : guessJson(value));
      if (isMapping(value) && parents.length + 1 < MAX_DEPTH) observe(value, [...parents, name], isCsv);
    }
  }

  let [events, read, bytes] = [0, 0, 0];
  reading: for await (const chunk of readEventFile(file, conventions)) {
    for (const json of chunk.events) {
      const event = tryParse(json);
      if (isMapping(event)) {
        events++;
        observe(event, [], chunk.format === 'csv');
      }
      if (++read >= MAX_EVENTS || (bytes += json.length) >= MAX_BYTES) break reading;
    }
  }
  return { events, keys: [...keys.values()].filter(({ count }) => count > 0) };
}

function add(key: SampledKey, value: unknown, guess: CellGuess): void {
  if (guess.isMissing) return;
  key.count++;
  key.kinds.add(kindOf(value, guess));
  if (typeof value === 'object') return;
  const text = String(value);
  key.values.add(text);
  key.longest = Math.max(key.longest, text.length);
  const epochsMs = guess.numbers.map((number) => readTimeMs(Buffer.from(number), 0, number.length));
  if ([...guess.timesMs, ...epochsMs].some((timeMs) => timeMs >= FIRST_TIME_MS && timeMs < LAST_TIME_MS)) key.times++;
}

function kindOf(value: unknown, { numbers }: CellGuess): Kind {
  if (typeof value === 'object') return 'other';
  const text = String(value);
  if (/^(true|false)$/i.test(text)) return 'boolean';
  // A leading zero or plus, or a great many digits, make a code and not a quantity.
  const isCode = /^(0\d|\+\d{7})/.test(text) || numbers.some((number) => Math.abs(Number(number)) >= 1e15);
  if (numbers.length === 0 || isCode) return 'text';
  return numbers.every((number) => /^-?\d+$/.test(number)) ? 'integer' : 'decimal';
}

/** JSON has only the standard spellings of numbers and times. */
function guessJson(value: unknown): CellGuess {
  const text = typeof value === 'object' ? '' : String(value);
  return {
    isMissing: value === null || value === '',
    numbers: /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(text) ? [text] : [],
    timesMs: [parseTimeMs(text) ?? []].flat(),
  };
}

function tryParse(json: Buffer): unknown {
  try {
    return JSON.parse(json.toString());
  } catch {
    return undefined; // `preview` names such a line.
  }
}
