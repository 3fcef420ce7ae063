import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Status } from '@windrow/engine';
import { format } from '../figures';
import { describeRows } from '../finish-line';
import { loadInputTopic } from '../input-topic';
import { markdownTable } from '../markdown-table';
import { ProcessMeter } from '../process-meter';
import { startJob } from '../readiness';
import type { Rig, Run } from '../rig';
import { windrowJob } from '../systems/windrow';
import type { Workload } from '../workloads';
import type { Scenario } from './scenario';

/** All within one minute of event time, so that each row is also a window that stays open. They fill the default cache. */
const WORKLOAD: Workload = { name: 'storage', events: 2_500_000, sessions: 5_000_000, eventsPerMinute: 5_000_000 };

/** The bytes that a row and an open window take, and the memory of a worker whose cache is full. */
export const storage: Scenario = {
  name: 'storage',

  async run(rig, { events = WORKLOAD.events }) {
    const topic = await loadInputTopic(rig, { ...WORKLOAD, events });
    const figures = await rig.withRun((run) => measure(rig, run, topic));
    console.log(`\nstorage: ${format(events)} events\n\n${markdownTable([['Figure', 'Value'], ...figures])}\n`);
    await rig.log.deleteTopics([topic]);
  },
};

async function measure(rig: Rig, run: Run, topic: string): Promise<string[][]> {
  const job = await windrowJob(rig, run, topic);
  const worker = startJob(run, job, '--drain');
  const meter = new ProcessMeter(worker);
  await worker.waitForSuccess().finally(() => (meter.stop(), worker.stop('SIGKILL')));

  const [node, windrow, , file] = job.command;
  const { stdout } = await promisify(execFile)(node, [windrow, 'status', file, '--json'], { env: job.env });
  const { storage: held, writes } = JSON.parse(stdout) as Status;
  const { rows } = await describeRows(rig.postgres, job.table);
  const inKafka = async (role: string): Promise<number> => (await rig.log.topicBytes([`${run.name}-${role}`])) ?? NaN;
  return Object.entries({
    Rows: rows,
    'Rows written': writes.made,
    'Postgres, bytes a row': (held?.postgres.bytes ?? NaN) / rows,
    'Summary topic, bytes a row written': (await inKafka('summary')) / writes.made,
    'Changelog, bytes a row written': (await inKafka('changelog')) / writes.made,
    'LevelDB, bytes an open window': (held?.levelDb.bytes ?? NaN) / rows,
    'Peak RSS, MB': meter.usageAt(Infinity).peakResidentBytes / 1e6,
  }).map(([name, value]) => [name, format(value)]);
}
