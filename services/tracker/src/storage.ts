export type Name = 'visitor' | 'user' | 'session' | 'active';

/** Holds only what the browser would not store, or this tab would bring back an id that another has removed. */
const memory: Partial<Record<Name, string>> = {};

export function stored(name: Name): string | undefined {
  try {
    return memory[name] ?? localStorage.getItem(`windrow.${name}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(name: Name, value: string): string {
  try {
    localStorage.setItem(`windrow.${name}`, value);
    memory[name] = undefined;
  } catch {
    // Storage is forbidden or full, so the value lasts as long as the page.
    memory[name] = value;
  }
  return value;
}

export function forget(...names: Name[]): void {
  for (const name of names) {
    memory[name] = undefined;
    try {
      localStorage.removeItem(`windrow.${name}`);
    } catch {
      // Storage is forbidden, so it holds nothing.
    }
  }
}
