import { useEffect, useState } from 'preact/hooks';
import { type Params, queryOf } from '../address';
import { isFinal, request, type RequestError } from './request';

const EVERY_MS = 3000;
/** So that an open tab keeps Postgres busy for at most a fifth of the time with any one question. */
const PAUSE_PER_MS_TAKEN = 4;
const MAX_PAUSE_MS = 120_000;

export interface Answer<T> {
  /** The last one that came. While `isStale`, it answers an earlier query of the same path. */
  readonly value?: T;
  /** What `value` answers. */
  readonly query: Params;
  readonly isStale: boolean;
  readonly error?: RequestError;
}

interface Outcome<T> extends Omit<Answer<T>, 'isStale'> {
  readonly path: string;
}

/** Asks, and keeps asking while the tab can be seen. Without a `path` there is nothing to ask yet. */
export function useAnswer<T>(path: string | undefined, query: Params = {}, everyMs = EVERY_MS): Answer<T> {
  const [outcome, setOutcome] = useState<Outcome<T>>();
  const url = path && path + queryOf(query);
  const isCurrent = (it: Outcome<T>): boolean => it.path + queryOf(it.query) === url;

  useEffect(() => {
    if (path === undefined) return;
    const stopped = new AbortController();
    let timer: number | undefined;
    const askIfSeen = (): void => {
      if (document.hidden) timer = setTimeout(askIfSeen, 500);
      else void ask();
    };
    const ask = async (): Promise<void> => {
      const startedAtMs = performance.now();
      try {
        const value = (await (await request(path, query, stopped.signal)).json()) as T;
        if (stopped.signal.aborted) return;
        setOutcome({ path, query, value });
      } catch (caught) {
        if (stopped.signal.aborted) return;
        const error = caught as RequestError;
        setOutcome((last) => ({ path, query, error, value: last && isCurrent(last) ? last.value : undefined }));
        if (isFinal(error)) return;
      }
      const pauseMs = Math.min(PAUSE_PER_MS_TAKEN * (performance.now() - startedAtMs), MAX_PAUSE_MS);
      timer = setTimeout(askIfSeen, Math.max(everyMs, pauseMs));
    };
    void ask();
    return () => {
      stopped.abort();
      clearTimeout(timer);
    };
  }, [url, everyMs]);

  if (outcome === undefined || outcome.path !== path) return { query, isStale: false };
  return isCurrent(outcome) ? { ...outcome, isStale: false } : { ...outcome, error: undefined, isStale: true };
}
