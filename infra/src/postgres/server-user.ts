const NOBODY_ID = 65534;

/** Whom Postgres runs as, when that cannot be the caller: it refuses to run as root. */
export function serverUser(): { readonly uid: number; readonly gid: number } | undefined {
  return process.getuid?.() === 0 ? { uid: NOBODY_ID, gid: NOBODY_ID } : undefined;
}
