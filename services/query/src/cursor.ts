import { Problem } from '@windrow/http';
import * as z from 'zod';

/** A cursor is the key of a page's last item, in a form that fits a URL. */
export function cursorOf(key: readonly unknown[]): string {
  return Buffer.from(JSON.stringify(key.map(String))).toString('base64url');
}

export function parseCursor(cursor: string, keyLength: number): string[] {
  try {
    const key: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    return z.array(z.string()).length(keyLength).parse(key);
  } catch {
    throw new Problem(400, 'cursor: expected the `next` of an earlier page of this list');
  }
}
