import { type CellGuess, type FileConventions, guessCell } from '@windrow/files';
import { isMapping } from '@windrow/predicates';

const MAX_KEYS = 300;
const MAX_DEPTH = 5;
/** Of one array, and of the values that are kept for one key of its elements. */
const MAX_ELEMENTS = 100;
const MAX_ELEMENT_VALUES = 5000;
/** Of printable characters, and short enough to be a `from`. */
const USABLE_PATH = /^[^\p{C}\p{Zl}\p{Zp}]{1,200}$/u;
/** GA4 puts a parameter's value under a key that names its type, and one parameter may use several. */
const TYPED_VALUE = /^(string|int|float|double)_value$/;

/** `other` is a list or an object. */
export type Kind = 'text' | 'integer' | 'decimal' | 'boolean' | 'other';

/** What the events of a sample hold at one key or path. Nulls are not counted. */
export interface SampledKey {
  readonly path: string;
  /** The paths to read, which are several for a value that is stored by its type. */
  readonly sources: Set<string>;
  /** The path in plain keys, by which it is judged: `event_params.page_location` for a selector of that parameter. */
  readonly steps: readonly string[];
  /** The array of whose elements this is a key. */
  readonly each?: string;
  /** The key is in the record around a batch of events. */
  readonly isOfEnvelope?: boolean;
  readonly kinds: Set<Kind>;
  /** How often each value comes. */
  readonly values: Map<string, number>;
  /** The events that have it, by their place in the sample. */
  readonly holders: Set<number>;
  count: number;
}

type Place = Pick<SampledKey, 'path' | 'steps' | 'each' | 'isOfEnvelope'>;

/** Gathers the values of events by path, also from JSON within strings and from arrays. */
export class KeyCensus {
  events = 0;
  private readonly byPath = new Map<string, SampledKey>();

  constructor(
    private readonly conventions: FileConventions,
    private readonly isCsv: boolean,
  ) {}

  add(event: Record<string, unknown>, envelope?: Record<string, unknown>): void {
    this.addMembers(event, { path: '', steps: [] });
    if (envelope !== undefined) this.addMembers(envelope, { path: '', steps: [], isOfEnvelope: true });
    this.events++;
  }

  keys(): SampledKey[] {
    return [...this.byPath.values()];
  }

  private addMembers(object: Record<string, unknown>, parent: Place): void {
    for (const [name, value] of Object.entries(object)) {
      const path = pathWithin(parent, name);
      if (path === undefined) continue;
      if (TYPED_VALUE.test(name) && parent.path.endsWith('].value')) this.addValue(value, parent, path);
      else this.addValue(value, { ...parent, path, steps: [...parent.steps, name] });
    }
  }

  private addValue(value: unknown, place: Place, source = place.path): void {
    if (value === null || value === '' || !USABLE_PATH.test(source)) return;
    const container = typeof value === 'string' && /^[{[]/.test(value) ? parseContainer(value) : value;
    if (typeof container !== 'object') {
      const text = String(value as string | number | boolean);
      const guess = this.isCsv && place.steps.length === 1 ? guessCell(text, this.conventions) : guessJson(text);
      if (!guess.isMissing) this.count(place, source, kindOf(text, guess), text);
      return;
    }
    const hasTypedValues = isMapping(container) && Object.keys(container).some((name) => TYPED_VALUE.test(name));
    if (!hasTypedValues) this.count(place, source, 'other');
    if (place.steps.length >= MAX_DEPTH) return;
    if (isMapping(container)) this.addMembers(container, place);
    else this.addElements((container as unknown[]).slice(0, MAX_ELEMENTS).filter(isMapping), place);
  }

  private addElements(elements: readonly Record<string, unknown>[], array: Place): void {
    for (const element of elements) {
      const pair = pairOf(element);
      if (pair !== undefined) {
        const path = `${array.path}[${pair.selector}].${pair.valueKey}`;
        this.addValue(element[pair.valueKey], { ...array, path, steps: [...array.steps, pair.name] });
      } else if (array.each === undefined && !array.isOfEnvelope) {
        this.addMembers(element, { ...array, path: `${array.path}[]`, each: array.path });
      }
    }
  }

  private count(place: Place, source: string, kind: Kind, text?: string): void {
    const id = `${place.isOfEnvelope ? 'envelope' : 'event'} ${place.path}`;
    let key = this.byPath.get(id);
    if (key === undefined) {
      if (this.byPath.size >= MAX_KEYS) return;
      key = { ...place, sources: new Set(), kinds: new Set(), values: new Map(), holders: new Set(), count: 0 };
      this.byPath.set(id, key);
    }
    key.sources.add(source);
    key.kinds.add(kind);
    key.holders.add(this.events);
    if (place.each !== undefined && key.count >= MAX_ELEMENT_VALUES) return;
    key.count++;
    if (text !== undefined) key.values.set(text, (key.values.get(text) ?? 0) + 1);
  }
}

/** The object or array that some JSON holds, even if it was encoded twice. */
export function parseContainer(json: string): object | undefined {
  try {
    const once: unknown = JSON.parse(json);
    const value: unknown = typeof once === 'string' ? JSON.parse(once) : once;
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

/** A key with dots or brackets is read as it stands at the top of an event, but within a path it needs quotes. */
function pathWithin({ path, steps }: Place, name: string): string | undefined {
  if (name === '' || name.includes('[]')) return undefined;
  if (path === '') return name;
  const needsQuotes = (key: string): boolean => /[.[\]]/.test(key);
  const isParentOdd = steps.length === 1 && path === steps[0] && needsQuotes(path);
  if ((isParentOdd && path.includes('"')) || (needsQuotes(name) && name.includes('"'))) return undefined;
  return (isParentOdd ? `["${path}"]` : path) + (needsQuotes(name) ? `["${name}"]` : `.${name}`);
}

/** An element that stands for a key and its value, as GA4's parameters and Snowplow's contexts do. */
function pairOf(element: Record<string, unknown>): { selector: string; name: string; valueKey: string } | undefined {
  const keys = Object.keys(element);
  const nameKey = keys.find((key) => /^(key|name|schema)$/i.test(key));
  const valueKey = keys.find((key) => /^(value|data)$/i.test(key));
  if (keys.length !== 2 || nameKey === undefined || valueKey === undefined) return undefined;
  const label = element[nameKey];
  if (typeof label !== 'string' || !/^[^[\]"]+$/.test(label)) return undefined;
  return { selector: `${nameKey}=${label}`, name: /^iglu:[^/]+\/([^/]+)/.exec(label)?.[1] ?? label, valueKey };
}

function kindOf(text: string, { numbers }: CellGuess): Kind {
  if (/^(true|false)$/i.test(text)) return 'boolean';
  // A leading zero or plus, or a great many digits, make a code and not a quantity.
  const isCode = /^(0\d|\+\d{7})/.test(text) || numbers.some((number) => Math.abs(Number(number)) >= 1e15);
  if (numbers.length === 0 || isCode) return 'text';
  return numbers.every((number) => /^-?\d+$/.test(number)) ? 'integer' : 'decimal';
}

/** Only the standard spelling of a number shows that a key of JSON is meant for numbers. */
function guessJson(text: string): CellGuess {
  return { isMissing: text === '-', numbers: /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(text) ? [text] : [] };
}
