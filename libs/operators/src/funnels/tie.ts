/**
 * The events of one millisecond, which a chain may take in any order, but each only once. Since an event may be several
 * steps, finding how far they lead is a bipartite matching of steps to events.
 */
export class Tie {
  /** By step, the events that are that step. With more than there are steps, one is always free, so no more are listed. */
  private readonly candidates: number[][];

  constructor(events: readonly { readonly roles: number }[], steps: number) {
    this.candidates = Array.from({ length: steps }, () => []);
    events.forEach(({ roles }, event) => {
      this.candidates.forEach((listed, step) => {
        if ((roles >> step) & 1 && listed.length <= steps) listed.push(event);
      });
    });
  }

  /** The level that a chain at `level` can reach, without the event at index `taken`. */
  levelFrom(level: number, taken?: number): number {
    const stepOfEvent = new Map<number, number>();
    const assign = (step: number, tried: Set<number | undefined>): boolean =>
      this.candidates[step].some((event) => {
        if (tried.has(event)) return false;
        tried.add(event);
        const holder = stepOfEvent.get(event);
        if (holder !== undefined && !assign(holder, tried)) return false;
        stepOfEvent.set(event, step);
        return true;
      });
    let reached = level;
    while (reached < this.candidates.length && assign(reached, new Set([taken]))) reached++;
    return reached;
  }
}
