import { readDefinition } from '@windrow/engine';
import type { ServerProcess } from '@windrow/infra';
import { REBUILT_OPERATORS } from '@windrow/simulation';
import { type Fault, linger, type Range, type Scene } from './faults';
import { until } from './until';

const ANY_TIME: Range = [500, 15_000];
const AT_THE_CUT: Range = [0, 3000];
/** Other faults may have a rebuild refused. One that never gets through is a failure. */
const MAX_RUNS = 10;

/** A rebuild is killed, and then run until it succeeds. */
export function rebuildFaults(scene: Scene): Fault[] {
  const { site, random, signal } = scene;
  const isPaused = (): Promise<boolean> =>
    readDefinition(site.log, site.plan.name, 'quick').then(
      (definition) => definition?.next !== undefined,
      () => false,
    );
  const moments: Record<string, (hasEnded: () => boolean) => Promise<void>> = {
    'at any time': () => linger(scene, ANY_TIME),
    async 'at its cut'(hasEnded) {
      await until('the cut of a rebuild', signal, async () => hasEnded() || isPaused());
      await linger(scene, AT_THE_CUT);
    },
  };
  return Object.entries(moments).map(([when, awaitMoment]) => ({
    kind: `rebuild: kill -9 ${when}`,
    async inject() {
      const command = ['rebuild', random.pick(REBUILT_OPERATORS)];
      const killed = site.windrow('rebuild', command);
      await awaitMoment(() => killed.pid === undefined).finally(() => killed.stop('SIGKILL'));
      for (let runs = 1; ; runs++) {
        const run = site.windrow('rebuild', command);
        // It reads all the input again, which may take long. Only one that stands still has failed.
        for (let seen = ''; run.pid !== undefined; seen = progressOf(run)) {
          await until('a rebuild', signal, async () => run.pid === undefined || progressOf(run) !== seen);
        }
        if ((await run.exited) === 0) return;
        if (runs === MAX_RUNS) throw run.failure(`failed ${runs} times`);
        await linger(scene, ANY_TIME);
      }
    },
  }));
}

function progressOf(run: ServerProcess): string {
  return (
    run
      .output()
      .match(/^Rebuilding: .*$/gm)
      ?.at(-1) ?? ''
  );
}
