// Finds the user's own line in a stack trace.
import { basename, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const FRAME = /^\s+at (?:async )?(?:.*? \()?((?:file:\/\/|\/|[A-Za-z]:\\).*):(\d+):\d+\)?$/gm;

export interface Site {
  /** As in `shop.ts:12`, for messages that are stored. */
  readonly short: string;
  /** With the path from the working directory, for a terminal. */
  readonly long: string;
}

const UNKNOWN: Site = { short: 'an unknown line', long: 'The pipeline' };

/** Where `callee`, which is running now, was called. */
export function siteOfCall(callee: (...args: never[]) => unknown): Site {
  const holder: { stack?: string } = {};
  Error.captureStackTrace(holder, callee);
  return siteIn(holder.stack) ?? UNKNOWN;
}

/** The innermost frame that is neither Node's, nor a package's, nor Windrow's. */
export function siteIn(stack: unknown): Site | undefined {
  for (const [, place, line] of typeof stack === 'string' ? stack.matchAll(FRAME) : []) {
    const path = place.startsWith('file:') ? fileURLToPath(place) : place;
    if (path.includes('node_modules') || path.startsWith(__dirname)) continue;
    return { short: `${basename(path)}:${line}`, long: `${relative('.', path)}:${line}` };
  }
  return undefined;
}
