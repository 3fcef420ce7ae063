import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startRegistry } from '@windrow/infra';
import { type Schema, Type } from 'avsc';
import { loadInputTopic } from '../input-topic';
import { race } from '../race';
import { progress } from '../rig';
import type { System } from '../systems/system';
import { windrow } from '../systems/windrow';
import { eventsOf, type Workload } from '../workloads';
import type { Scenario } from './scenario';

/** The first workload through Windrow twice: as JSON, and as Avro with its schema in a real registry. */
export const avro: Scenario = {
  name: 'avro',

  async run(rig, { workloads: [workload], runs }) {
    const registry = await startRegistry({ dataDir: join(rig.directory, 'registry'), onProgress: progress });
    try {
      const schema = await readFile('topics/schemas/tracking-event.avsc', 'utf8');
      const id = await registry.register('tracking-value', { schemaType: 'AVRO', schema });
      const jsonTopic = await loadInputTopic(rig, workload);
      const avroTopic = await loadInputTopic(rig, { ...workload, name: 'avro' }, framedEventsOf(workload, schema, id));
      const fromAvro: System = {
        name: 'Avro',
        async prepare(_, run, topic) {
          const job = await windrow.prepare(rig, run, topic);
          return { ...job, env: { ...job.env, SCHEMA_REGISTRY_URL: registry.url } };
        },
      };
      const lanes = [
        { system: { ...windrow, name: 'JSON' }, workload, topic: jsonTopic },
        { system: fromAvro, workload, topic: avroTopic },
      ];
      await race(rig, lanes, runs);
      await rig.log.deleteTopics([jsonTopic, avroTopic]);
    } finally {
      await registry.stop();
    }
  },
};

function* framedEventsOf(workload: Workload, schema: string, id: number): Generator<Buffer> {
  const type = Type.forSchema(JSON.parse(schema) as Schema, { wrapUnions: false });
  const header = Buffer.alloc(5);
  header.writeInt32BE(id, 1);
  for (const json of eventsOf(workload)) yield Buffer.concat([header, type.toBuffer(JSON.parse(json))]);
}
