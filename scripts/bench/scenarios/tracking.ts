import { deepStrictEqual } from 'node:assert';
import { loadInputTopic } from '../input-topic';
import { kafkaStreams } from '../systems/peers';
import type { System } from '../systems/system';
import { windrowJob } from '../systems/windrow';
import { trackingEventsOf } from '../tracking-events';
import { race } from '../race';
import type { Scenario } from './scenario';

/**
 * The whole of examples/tracking.yaml (ids, derived fields, four tables and campaigns), as large as the first workload,
 * against Kafka Streams on that workload's single table.
 */
export const tracking: Scenario = {
  name: 'tracking',

  async run(rig, { workloads: [first], runs }) {
    const workload = { ...first, name: 'tracking' };
    const topic = await loadInputTopic(rig, workload, trackingEventsOf(workload));
    const distinct = workload.events - Math.floor(workload.events / 100);
    const system: System = {
      name: 'windrow',
      async prepare(_, run) {
        const job = await windrowJob(rig, run, topic, { file: 'examples/tracking.yaml' });
        return { ...job, command: [...job.command, '--drain'] };
      },
      // Its tables are too many to watch, so the clock runs until the process has exited.
      async awaitFinish(_, process, { name }) {
        await process.waitForSuccess();
        const atMs = Date.now();
        const { rows } = await rig.postgres.query(`
          select (select sum(events) from ${name}.visits)::int as events,
                 (select sum(hits) from ${name}.campaign_hits) = (select count(*) from ${name}.campaign_visitors) as agrees,
                 (select sum(clicks) from ${name}.session_pages) as checksum,
                 (select count(*) from ${name}.session_pages)::int as rows`);
        deepStrictEqual([rows[0].events, rows[0].agrees], [distinct, true]);
        return { atMs, rows: rows[0].rows, checksum: rows[0].checksum };
      },
    };
    const peer = { system: kafkaStreams('rocksdb'), workload: first, topic: await loadInputTopic(rig, first) };
    await race(rig, [{ system, workload, topic }, peer], runs);
    await rig.log.deleteTopics([topic, peer.topic]);
  },
};
