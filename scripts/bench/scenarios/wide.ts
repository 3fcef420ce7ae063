import { format, median } from '../figures';
import { loadInputTopic, PARTITIONS } from '../input-topic';
import { markdownTable } from '../markdown-table';
import { type Lane, raceResults } from '../race';
import { progress } from '../rig';
import { draining } from '../systems/windrow';
import { warmUpKafka } from '../warm-up';
import { PHASE_TITLES, WIDE_PARTITIONS, WidePipeline } from '../wide-pipeline';
import { eventsOf } from '../workloads';
import type { Scenario } from './scenario';

const EVENTS_PER_SECOND = 1000;
const WARM_UP_SECONDS = 15;
const PRODUCER_SECONDS = 8;
const PHASE_SECONDS = 30;

/** What a backlog costs with 64 input and 64 internal partitions, against 4 and 4. */
export const wideBacklog: Scenario = {
  name: 'wide-backlog',

  async run(rig, { workloads, builds, runs }) {
    await warmUpKafka(rig);
    for (const workload of workloads) {
      const widths = [PARTITIONS, WIDE_PARTITIONS];
      const topics: string[] = [];
      for (const width of widths) topics.push(await loadInputTopic(rig, workload, eventsOf(workload), width));
      const lanes = ['.', ...builds].flatMap((build) =>
        widths.map((partitions, index): Lane => {
          const name = `${build === '.' ? 'windrow' : build} at ${partitions}`;
          return { system: draining(name, { build, settings: { partitions } }), workload, topic: topics[index] };
        }),
      );
      const costs = (await raceResults(rig, lanes, runs)).map((results) =>
        median(results.map(({ cpuSeconds, servers }) => cpuSeconds + servers.kafka)),
      );
      await rig.log.deleteTopics(topics);
      for (let wide = 1; wide < lanes.length; wide += 2) {
        const ratio = format(costs[wide] / costs[wide - 1], 2);
        console.log(`${lanes[wide].system.name} costs worker and Kafka ${ratio} times the CPU.\n`);
      }
    }
  },
};

/** One worker with 64 input and 64 internal partitions: under a light load, and with none. Given builds, it measures those. */
export const wideLive: Scenario = {
  name: 'wide-live',

  async run(rig, { builds }) {
    await warmUpKafka(rig);
    for (const build of builds.length > 0 ? builds : ['.']) {
      const rows = await WidePipeline.with(rig, build, async (pipeline) => {
        progress(`Ready after ${format(await pipeline.startWorkers(1), 1)} s`);
        await pipeline.send(EVENTS_PER_SECOND, WARM_UP_SECONDS);
        const live = await pipeline.phase(`${format(EVENTS_PER_SECOND)} events/s`, EVENTS_PER_SECOND, PHASE_SECONDS);
        const idle = await pipeline.phase('No events', 0, PHASE_SECONDS);
        await pipeline.stopWorkers(1, 'SIGKILL');
        return [live, idle, await pipeline.phase('The producer alone', EVENTS_PER_SECOND, PRODUCER_SECONDS)];
      });
      console.log(`\nwide-live: ${build === '.' ? 'windrow' : build}\n\n${markdownTable([PHASE_TITLES, ...rows])}\n`);
    }
  },
};
