/** An event of the exercise, as `JSON.parse` gives it. */
export interface Event {
  readonly uuid: string;
  readonly id?: string;
  readonly event?: string;
  readonly url?: string | null;
  readonly revenue?: number;
  readonly experiment_id?: string;
  readonly variation?: string;
  readonly goal_id?: string;
  readonly timestamp: number;
}

export function groupBy<T>(items: readonly T[], keysOf: (item: T) => string[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    for (const key of keysOf(item)) if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
