import { useEffect, useState } from 'preact/hooks';

const STORED_AS = 'windrow.key';

interface KeyState {
  readonly key?: string;
  /** Set while the service wants another key. */
  readonly refusal?: string;
}

let state: KeyState = { key: withStorage((storage) => storage.getItem(STORED_AS)) ?? undefined };
let onChange: ((state: KeyState) => void) | undefined;

/** For the one component that chooses between the form and the pages. */
export function useKey(): KeyState {
  const [seen, setSeen] = useState(state);
  useEffect(() => {
    onChange = setSeen;
    setSeen(state);
  }, []);
  return seen;
}

export function currentKey(): string | undefined {
  return state.key;
}

export function saveKey(key: string): void {
  withStorage((storage) => storage.setItem(STORED_AS, key));
  onChange?.((state = { key }));
}

export function refuseKey(refusal: string): void {
  withStorage((storage) => storage.removeItem(STORED_AS));
  onChange?.((state = { ...state, refusal }));
}

export function forgetKey(): void {
  state = {};
  refuseKey('The key was forgotten.');
}

/** Where the browser forbids storage, a key lasts as long as the page. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}
