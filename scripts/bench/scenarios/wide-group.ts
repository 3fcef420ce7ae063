import { format, percentile } from '../figures';
import { markdownTable } from '../markdown-table';
import { progress } from '../rig';
import { warmUpKafka } from '../warm-up';
import { PHASE_TITLES, WidePipeline } from '../wide-pipeline';
import type { Scenario } from './scenario';

const WORKERS = 8;
/** So that the figures do not depend on how many cores the machine has. */
const FLAGS = ['--threads', '1'];
const [LIGHT, HEAVY] = [1000, 50_000];
const WARM_UP_SECONDS = 10;
const PHASE_SECONDS = 20;
/** An idle aggregate task commits once in this time. */
const IDLE_SECONDS = 30;
const CHANGE_SECONDS = 10;

/** What would limit a pipeline of 64 by 64 partitions on eight machines. Here they share one. */
export const wideGroup: Scenario = {
  name: 'wide-group',

  async run(rig) {
    await warmUpKafka(rig);
    const rows = await WidePipeline.with(rig, '.', async (pipeline) => {
      await pipeline.startWorkers(WORKERS, ...FLAGS);
      await pipeline.send(HEAVY, WARM_UP_SECONDS);
      const rows = [];
      for (const rate of [HEAVY, LIGHT])
        rows.push(await pipeline.phase(`${format(rate)} events/s`, rate, PHASE_SECONDS));
      return [...rows, await pipeline.phase('No events', 0, IDLE_SECONDS)];
    });
    console.log(`\nwide-group: ${WORKERS} workers\n\n${markdownTable([PHASE_TITLES, ...rows])}\n`);
  },
};

/** How long that group takes to start, and how long rows wait when its members change under a light load. */
export const wideRebalance: Scenario = {
  name: 'wide-rebalance',

  async run(rig) {
    const rows = [['Change', 'Ready after, s', 'Slowest row, s']];
    function add(name: string, readySeconds?: number, delaysMs?: readonly number[]): void {
      const figures = [readySeconds, delaysMs && percentile(delaysMs, 1) / 1000];
      rows.push([name, ...figures.map((figure) => (figure === undefined ? '' : format(figure, 1)))]);
      progress(`  ${rows[rows.length - 1].join(' ')}`);
    }
    await WidePipeline.with(rig, '.', async (pipeline) => {
      const send = (): Promise<number[]> => pipeline.send(LIGHT, CHANGE_SECONDS);
      add('All start, and create the pipeline', await pipeline.startWorkers(WORKERS, ...FLAGS));
      add('None', undefined, await send());
      add('One stops', undefined, (await Promise.all([pipeline.stopWorkers(1, 'SIGTERM'), send()]))[1]);
      add('One joins', ...(await Promise.all([pipeline.startWorkers(1, ...FLAGS), send()])));
      add('One is killed', undefined, (await Promise.all([pipeline.stopWorkers(1, 'SIGKILL'), send()]))[1]);
      await pipeline.stopWorkers(WORKERS, 'SIGTERM');
      add('All start again', await pipeline.startWorkers(WORKERS, ...FLAGS));
    });
    console.log(`\nwide-rebalance: ${WORKERS} workers\n\n${markdownTable(rows)}\n`);
  },
};
