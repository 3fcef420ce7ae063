import { format } from '../figures';
import { loadInputTopic } from '../input-topic';
import { race } from '../race';
import { windrow } from '../systems/windrow';
import type { Scenario } from './scenario';

const FACTOR = 10;

/** Windrow on each workload, and on ten times its events and sessions within the same event time. */
export const scale: Scenario = {
  name: 'scale',

  async run(rig, { workloads, runs }) {
    for (const usual of workloads) {
      const large = {
        name: `${usual.name}-x${FACTOR}`,
        events: FACTOR * usual.events,
        sessions: FACTOR * usual.sessions,
        eventsPerMinute: FACTOR * usual.eventsPerMinute,
      };
      const speeds = [];
      for (const workload of [usual, large]) {
        const topic = await loadInputTopic(rig, workload);
        speeds.push(...(await race(rig, [windrow], workload, topic, runs)));
        await rig.log.deleteTopics([topic]);
      }
      console.log(`${large.name} takes ${format((FACTOR * speeds[0]) / speeds[1], 1)} times as long.\n`);
    }
  },
};
