/** Settings for fast-check. WINDROW_TEST_RUNS_FACTOR makes a search longer, and the seed makes it repeatable. */
export function runs(count: number): { seed: number; numRuns: number } {
  return { seed: 1, numRuns: Math.ceil(count * Number(process.env.WINDROW_TEST_RUNS_FACTOR ?? 1)) };
}
