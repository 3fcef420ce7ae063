import { loadInputTopic } from '../input-topic';
import { race } from '../race';
import type { Scenario } from './scenario';

/** How fast each system works off a backlog, from the start of its process until Postgres holds every event. */
export const throughput: Scenario = {
  name: 'throughput',

  async run(rig, { systems, workloads, runs }) {
    for (const workload of workloads) {
      const topic = await loadInputTopic(rig, workload);
      await race(
        rig,
        systems.map((system) => ({ system, workload, topic })),
        runs,
      );
      await rig.log.deleteTopics([topic]);
    }
  },
};
