import { deepStrictEqual } from 'node:assert';
import { format } from '../figures';
import { describeRows } from '../finish-line';
import { loadInputTopic } from '../input-topic';
import { race } from '../race';
import type { System } from '../systems/system';
import { draining } from '../systems/windrow';
import { SCALE_FACTOR, scaledUp } from '../workloads';
import type { Scenario } from './scenario';

/** The clock runs until the process has exited, since the job's own table may be whole before the other. */
function untilExit(name: string, file?: string): System {
  return {
    ...draining(name, { file }),
    async awaitFinish(rig, process, run) {
      await process.waitForSuccess();
      const atMs = Date.now();
      const { rows } = await rig.postgres.query(`select count(*)::integer as count from ${run.name}.rejects`);
      deepStrictEqual(rows, [{ count: 0 }]);
      return { ...(await describeRows(rig.postgres, `${run.name}.session_minutes`)), atMs };
    },
  };
}

const SYSTEMS = [
  untilExit('With a funnel', 'scripts/bench/funnel.yaml'),
  untilExit('With a join', 'scripts/bench/join.yaml'),
];

/** The first workload through Windrow: alone, and with a funnel or a join beside the job. */
export const timelines: Scenario = {
  name: 'timelines',

  async run(rig, { workloads: [workload], runs }) {
    const topic = await loadInputTopic(rig, workload);
    const lanes = [untilExit('Plain'), ...SYSTEMS].map((system) => ({ system, workload, topic }));
    await race(rig, lanes, runs);
    await rig.log.deleteTopics([topic]);
  },
};

/** The funnel and the join on the first workload, and on ten times its events and sessions. */
export const timelinesAtScale: Scenario = {
  name: 'timelines-scale',

  async run(rig, { workloads: [usual], runs }) {
    const sizes = [];
    for (const workload of [usual, scaledUp(usual)])
      sizes.push({ workload, topic: await loadInputTopic(rig, workload) });
    for (const system of SYSTEMS) {
      const [small, large] = await race(
        rig,
        sizes.map((size) => ({ system, ...size })),
        runs,
      );
      console.log(
        `${system.name}, ${sizes[1].workload.name} takes ${format((SCALE_FACTOR * small) / large, 1)} times as long.\n`,
      );
    }
    await rig.log.deleteTopics(sizes.map(({ topic }) => topic));
  },
};
