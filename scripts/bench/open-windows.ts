// A pipeline with much state, for the scenarios that move it. Each visitor has viewed one page, which opened a window
// that stays open. Only a click gives that window a row, so filling costs Postgres nothing, and every row that a click
// makes shows whether the state survived: it must have the page view too.
import { setTimeout } from 'node:timers/promises';
import type { OutgoingRecord } from '@windrow/log';
import { OperatorError, SeededRandom } from '@windrow/runtime';
import { format } from './figures';
import { loadInputTopic, PARTITIONS } from './input-topic';
import { startJob } from './readiness';
import { progress, type Rig, type Run } from './rig';
import type { Job } from './systems/system';
import { windrowJob } from './systems/windrow';

export const CLICKS_PER_SECOND = 2000;
const SEND_EVERY_MS = 50;
const PATIENCE_MS = 120_000;

const TABLES = {
  session_minutes: {
    groupBy: ['uuid', 'session_id'],
    window: { tumbling: '365d' },
    having: { clicks: { gte: 1 } },
    columns: {
      clicks: { count: 'events', where: { event: 'click' } },
      page_views: { count: 'events', where: { event: 'page_view' } },
      time_spent: { sum: 'time_spent' },
    },
  },
};

export interface OpenWindows {
  readonly job: Job;
  readonly topic: string;
  readonly count: number;
  /** Writes the pipeline's file anew, with these settings added. */
  redefine(settings: object): Promise<Job>;
}

/** Leaves the stores in the run's state directory, and no worker running. */
export async function fillOpenWindows(rig: Rig, run: Run, count: number, settings: object = {}): Promise<OpenWindows> {
  const workload = { name: `${run.name}-input`, events: count, sessions: count, eventsPerMinute: Infinity };
  const topic = await loadInputTopic(rig, workload, pageViews(count, Date.now()));
  const redefine = (more: object): Promise<Job> =>
    windrowJob(rig, run, topic, { settings: { tables: TABLES, ...settings, ...more } });
  const job = await redefine({});
  progress(`Opening ${format(count)} windows`);
  const worker = startJob(run, job, '--drain');
  await worker.waitForSuccess().finally(() => worker.stop('SIGKILL'));
  return { job, topic, count, redefine };
}

/** Sends clicks of random visitors while `story` runs. Then checks that each counted once, in the window that was open. */
export async function withClicks<T>(rig: Rig, windows: OpenWindows, story: () => Promise<T>): Promise<T> {
  const random = new SeededRandom(1);
  const length = (CLICKS_PER_SECOND * SEND_EVERY_MS) / 1000 / PARTITIONS;
  const click = (): OutgoingRecord => ({ value: eventOf(random.below(windows.count), 'click', Date.now()) });
  let [clicks, isOver] = [0, false];
  async function send(): Promise<void> {
    for (let dueMs = Date.now(); !isOver; dueMs += SEND_EVERY_MS) {
      await setTimeout(Math.max(0, dueMs - Date.now()), undefined, { signal: rig.signal });
      const inputs = Array.from({ length: PARTITIONS }, (_, partition) => ({ topic: windows.topic, partition }));
      await rig.log.append(inputs.map((input) => ({ ...input, records: Array.from({ length }, click) })));
      clicks += length * PARTITIONS;
    }
  }
  const [, result] = await Promise.all([send(), story().finally(() => (isOver = true))]);
  await expectRows(rig, windows.job, clicks);
  return result;
}

async function expectRows({ postgres, signal }: Rig, { table }: Job, clicks: number): Promise<void> {
  for (const untilMs = Date.now() + PATIENCE_MS; ; await setTimeout(1000, undefined, { signal })) {
    const { rows } = await postgres.query<{ counted: number; wrong: number }>(`
      select coalesce(sum(clicks), 0)::integer as counted, (count(*) filter (where page_views <> 1))::integer as wrong
      from ${table}`);
    const [{ counted, wrong }] = rows;
    if (wrong > 0) throw new OperatorError(`${format(wrong)} rows do not have the one page view that opened them.`);
    if (counted === clicks) return;
    if (counted > clicks || Date.now() > untilMs) {
      throw new OperatorError(`Postgres has ${format(counted)} clicks, of ${format(clicks)} sent.`);
    }
  }
}

function* pageViews(count: number, timeMs: number): Generator<string> {
  for (let visitor = 0; visitor < count; visitor++) yield eventOf(visitor, 'page_view', timeMs);
}

/** An odd multiplier scatters the ids over the stores' keys, and gives no two visitors the same one. */
function eventOf(visitor: number, event: string, timeMs: number): string {
  const id = (Math.imul(visitor, 0x9e3779b1) >>> 0).toString(16).padStart(8, '0');
  return `{"uuid":"${id.repeat(4)}","session_id":"${id.repeat(2)}","event":"${event}","time_spent":1,"timestamp":${timeMs}}`;
}
