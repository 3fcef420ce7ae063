// The same trials run for more seeds, and on real servers, in hostile-input.slow.test.ts.
import { inMemory } from './hostile/in-memory';
import { runTrial } from './hostile/trial';

test.each([4, 6, 7, 9])('hostile events stop no task, and are all accounted for: seed %i', async (seed) => {
  await runTrial(seed, { ...inMemory(), eventsPerRound: 8, maxBytes: 1 << 20 });
});
