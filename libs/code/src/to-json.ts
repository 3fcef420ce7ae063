// Turns what user code returns into JSON. `JSON.stringify` alone would turn a Set into {} without a word, and has no bound.
import { blame } from './code-fault';

const MAX_DEPTH = 64;

/** A state must come back from JSON as it went in. An event may hold dates, bigints and instances of classes. */
export type Fidelity = 'state' | 'event';

export function toJsonText(value: unknown, maxBytes: number, fidelity: Fidelity): string {
  const walk = { roomBytes: maxBytes, hasBigint: false, fidelity };
  check(value, 0, walk);
  const json = walk.roomBytes < 0 ? '' : JSON.stringify(value, walk.hasBigint ? withBigints : undefined);
  // A character takes three bytes at most.
  const fits = walk.roomBytes >= 0 && (3 * json.length <= maxBytes || Buffer.byteLength(json) <= maxBytes);
  return fits ? json : blame(`gave more than the limit of ${maxBytes} bytes of JSON.`);
}

/** It takes from `roomBytes` no more than the value's JSON will need, and stops once there is none left. */
function check(
  value: unknown,
  depth: number,
  walk: { roomBytes: number; hasBigint: boolean; fidelity: Fidelity },
): void {
  const isState = walk.fidelity === 'state';
  walk.roomBytes -= typeof value === 'string' ? value.length : 1;
  if (typeof value === 'string' || typeof value === 'boolean' || value === null || walk.roomBytes < 0) return;
  if (typeof value === 'bigint') walk.hasBigint = true;
  if (typeof value !== 'object') {
    const isKept = isState ? Number.isFinite(value) : depth > 0 || typeof value === 'number' || walk.hasBigint;
    return isKept ? undefined : notJson(typeof value === 'number' || value === undefined ? value : `a ${typeof value}`);
  }
  if (depth === MAX_DEPTH) blame(`gave a value that holds itself, or is nested more than ${MAX_DEPTH} deep.`);
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && walk.roomBytes >= 0; index++) check(value[index], depth + 1, walk);
    return;
  }
  // By its tag, as a value may come from another realm.
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  if (!isState && typeof (value as Date).toJSON === 'function') return;
  if (tag !== 'Object') notJson(`a ${tag}`);
  const prototype: object | null = Object.getPrototypeOf(value);
  if (isState && prototype !== null && Object.getPrototypeOf(prototype) !== null) notJson('an instance of a class');
  for (const key in value) {
    const member = (value as Record<string, unknown>)[key];
    if (member === undefined) continue;
    walk.roomBytes -= key.length;
    check(member, depth + 1, walk);
  }
}

function notJson(what: unknown): never {
  return blame(`gave ${String(what)}, which JSON cannot hold.`);
}

function withBigints(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}
