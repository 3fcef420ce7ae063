/** How long a rebalance waits for a member that still sends heartbeats, but has not joined again. */
export const REBALANCE_TIMEOUT_MS = 60_000;
