// A path such as `geo.country`, `items[0].price`, `params[key=page].value`, `["a.b"].c` or, for an element, `items[].sku`.
import type { PathStep } from '@windrow/events';

const STEP = /(?:^|\.)([^.[\]]+)|\[(\d+)\]|\["([^"]*)"\]|\[([^=[\]]+)=(?:"([^"]*)"|([^\]]*))\]/gy;
const EACH = /^(.+?)\[\](?:\.(?=.)|(?=\[)|$)(.*)$/s;

/** The steps of a path that has brackets. Undefined if they are not well-formed. */
export function parsePath(path: string): PathStep[] | undefined {
  const matches = [...path.matchAll(STEP)];
  if (matches.reduce((length, [text]) => length + text.length, 0) < path.length) return undefined;
  return matches.map(([, key, index, quoted, selector, quotedValue, value]) =>
    selector === undefined ? (key ?? quoted ?? String(Number(index))) : { key: selector, value: quotedValue ?? value },
  );
}

/** What a path may mean, in the order in which that is tried. A key that is spelt exactly like the path comes first. */
export function meaningsOf(path: string): PathStep[][] {
  const bracketed = path.includes('[') ? parsePath(path) : undefined;
  return [[path], ...(path.includes('.') ? [path.split('.')] : []), ...(bracketed ? [bracketed] : [])];
}

/** For `items[].sku`, the array's path and the path within an element, which may be empty. */
export function splitAtEach(path: string): [array: string, within: string] | undefined {
  const [, array, within] = EACH.exec(path) ?? [];
  return array === undefined ? undefined : [array, within];
}

/** For each meaning of a path, the keys that lead to the first array on the way, or else to the value. */
export function leadingKeysOf(path: string): string[][] {
  return meaningsOf(splitAtEach(path)?.[0] ?? path).map((steps) => {
    const selector = steps.findIndex((step) => typeof step !== 'string');
    return (selector < 0 ? steps : steps.slice(0, selector)) as string[];
  });
}
