import type { RowSwap, SwapOutcome } from '@windrow/plan';

/** Which sinks have reached each rebuild, and how its swap went. Postgres has the table `_rebuilds` for this. */
export class MemorySwaps {
  outcomes: SwapOutcome[] = [];
  private readonly arrivals = new Map<number, Set<number>>();

  /** Returns whether the swap has been made. The last of the sinks to arrive makes it, by `swapRows`. */
  arrive(
    { revision, operator, scope }: RowSwap,
    partition: number,
    sinks: number,
    swapRows: () => Pick<SwapOutcome, 'removed' | 'added' | 'failure'>,
  ): boolean {
    const arrived = this.arrivals.get(revision) ?? new Set();
    if (arrived.size === sinks) return true;
    this.arrivals.set(revision, arrived.add(partition));
    if (arrived.size < sinks) return false;
    const outcome = { revision, operator, ...swapRows() };
    const keepsFailure = outcome.failure === null && scope.untilMs !== undefined;
    this.outcomes = this.outcomes
      .filter((earlier) => earlier.operator !== operator || (keepsFailure && earlier.failure !== null))
      .concat(outcome);
    return true;
  }
}
