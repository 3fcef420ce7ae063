import { loadInputTopic } from '../input-topic';
import { race } from '../race';
import { draining } from '../systems/windrow';
import type { Scenario } from './scenario';

/** The first workload through Windrow twice: with plain fields, and with computed ones. */
export const fields: Scenario = {
  name: 'fields',

  async run(rig, { workloads: [workload], runs }) {
    const topic = await loadInputTopic(rig, workload);
    const systems = [draining('Plain'), draining('Computed', { file: 'scripts/bench/computed.yaml' })];
    await race(
      rig,
      systems.map((system) => ({ system, workload, topic })),
      runs,
    );
    await rig.log.deleteTopics([topic]);
  },
};
