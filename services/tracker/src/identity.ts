import { remember, stored } from './storage';

const SESSION_GAP_MS = 30 * 60_000;

/** Not `randomUUID`, which pages without TLS lack. */
export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => (256 + byte).toString(16).slice(1)).join('');
}

export function visitorId(): string {
  return stored('visitor') ?? remember('visitor', randomId());
}

/** The session goes on, in all of the site's tabs, until the visitor has done nothing for half an hour. */
export function sessionId(isActivity: boolean): string {
  const nowMs = Date.now();
  const isOver = isActivity && !(nowMs - Number(stored('active')) < SESSION_GAP_MS);
  if (isActivity) remember('active', String(nowMs));
  return (!isOver && stored('session')) || remember('session', randomId());
}
