import { format } from '../figures';
import { loadInputTopic } from '../input-topic';
import { race } from '../race';
import { windrow } from '../systems/windrow';
import { SCALE_FACTOR, scaledUp } from '../workloads';
import type { Scenario } from './scenario';

/** Windrow on each workload, and on ten times its events and sessions within the same event time. */
export const scale: Scenario = {
  name: 'scale',

  async run(rig, { workloads, runs }) {
    for (const usual of workloads) {
      const large = scaledUp(usual);
      const lanes = [];
      for (const workload of [usual, large])
        lanes.push({ system: windrow, workload, topic: await loadInputTopic(rig, workload) });
      const speeds = await race(rig, lanes, runs);
      await rig.log.deleteTopics(lanes.map(({ topic }) => topic));
      console.log(`${large.name} takes ${format((SCALE_FACTOR * speeds[0]) / speeds[1], 1)} times as long.\n`);
    }
  },
};
