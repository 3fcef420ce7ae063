import { simulate } from '@windrow/simulation';

const SHOWN_PROBLEMS = 10;

/** Stops at the first seed that fails, and tells its story. Resolves with whether all passed. */
export async function runSeeds(first: number, last: number): Promise<boolean> {
  // Every simulated fault and every cancelled wait makes an error, and no stack is ever shown.
  Error.stackTraceLimit = 0;
  const faults = new Map<string, number>();
  let totalEvents = 0;
  for (let seed = first; seed <= last; seed++) {
    const { problems, history, events } = await simulate(seed);
    if (problems.length > 0) {
      for (const { atMs, fault, where } of history) console.log(`${String(atMs).padStart(7)} ms  ${fault} ${where}`);
      for (const problem of problems.slice(0, SHOWN_PROBLEMS)) console.log(problem);
      console.log(`Seed ${seed} failed. Replay it with: npm run simulate -- --seeds ${seed}`);
      return false;
    }
    totalEvents += events;
    for (const { fault } of history) faults.set(fault, (faults.get(fault) ?? 0) + 1);
    if (seed % 500 === 0) console.error(`Seed ${seed} of ${last}`);
  }
  for (const [fault, count] of [...faults].sort()) console.log(`${String(count).padStart(7)}  ${fault}`);
  console.log(`${last - first + 1} seeds, ${totalEvents} events: no row differs.`);
  return true;
}
