import { strictEqual } from 'node:assert';
import { setTimeout } from 'node:timers/promises';
import type { ServerProcess } from '@windrow/infra';
import type { OutgoingRecord } from '@windrow/log';
import { countEvents } from './finish-line';
import type { Rig, Run } from './rig';
import { eventsOf } from './workloads';

export const SESSIONS = 60_000;
const SEND_EVERY_MS = 50;
const POLL_MS = 100;

interface Send {
  /** When it should have been sent, so that a producer that falls behind cannot flatter the result. */
  readonly dueMs: number;
  /** The events of this send and all before it. */
  readonly total: number;
}

/** Sends events at a steady rate to a topic that starts empty. They are dealt out to its partitions in turn. */
export class SteadyLoad {
  private sent = 0;

  constructor(
    private readonly rig: Rig,
    private readonly run: Run,
    private readonly job: { readonly topic: string; readonly partitions: number; readonly table: string },
  ) {}

  /**
   * Resolves once Postgres counts every event, with how long they took to be seen there. Each sink has an equal share
   * of a send, so there is a delay for each send and sink. They come in the order of the sends. With no
   * workers it only sends.
   */
  async send(eventsPerSecond: number, seconds: number, workers: readonly ServerProcess[]): Promise<number[]> {
    const startMs = Date.now();
    const schedule = Array.from({ length: Math.round((1000 * seconds) / SEND_EVERY_MS) }, (_, index) => ({
      dueMs: startMs + index * SEND_EVERY_MS,
      total: this.sent + Math.round(((index + 1) * eventsPerSecond * SEND_EVERY_MS) / 1000),
    }));
    if (workers.length === 0) return this.produce(schedule, eventsPerSecond).then(() => []);
    const [delaysMs] = await Promise.all([
      this.awaitArrivals(schedule, workers),
      this.produce(schedule, eventsPerSecond),
    ]);
    strictEqual(await countEvents(this.rig.postgres, this.job.table), this.sent);
    return delaysMs;
  }

  private async produce(schedule: readonly Send[], eventsPerSecond: number): Promise<void> {
    const { log, signal } = this.rig;
    const { topic, partitions } = this.job;
    const workload = { name: 'live', events: Infinity, sessions: SESSIONS, eventsPerMinute: 60 * eventsPerSecond };
    const events = eventsOf(workload, schedule[0].dueMs);
    for (const { dueMs, total } of schedule) {
      await setTimeout(Math.max(0, dueMs - Date.now()), undefined, { signal });
      const batches = Array.from({ length: partitions }, (): OutgoingRecord[] => []);
      while (this.sent < total) batches[this.sent++ % partitions].push({ value: events.next().value as string });
      await log.append(batches.map((records, partition) => ({ topic, partition, records })));
    }
  }

  /** A sink commits its input offsets with its rows. They tell which is the first event that it lacks. */
  private async awaitArrivals(schedule: readonly Send[], workers: readonly ServerProcess[]): Promise<number[]> {
    const { postgres, signal } = this.rig;
    const delaysMs = schedule.map((): number[] => []);
    const arrived: number[] = [];
    const sequences: string[] = [];
    do {
      await setTimeout(POLL_MS, undefined, { signal });
      for (const worker of workers) if (worker.pid === undefined) throw worker.failure('ended');
      // Offsets are unpacked only for sinks that have written since, or this would be most of Postgres's work.
      const { rows } = await postgres.query<{ sequence: string; total: number | null }>(
        `select sequence, case when sequence is distinct from ($2::bigint[])[partition + 1] then (
           select min(coalesce((input ->> 'nextOffset')::float8, 0) * $1 + (input ->> 'partition')::float8)
           from jsonb_array_elements(progress -> 'inputs') as input) end as total
         from ${this.run.name}._partitions order by partition`,
        [this.job.partitions, sequences],
      );
      rows.forEach(({ sequence, total }, sink) => {
        sequences[sink] = sequence;
        for (arrived[sink] ??= 0; schedule[arrived[sink]]?.total <= (total ?? 0); arrived[sink]++)
          delaysMs[arrived[sink]].push(Date.now() - schedule[arrived[sink]].dueMs);
      });
    } while (Math.min(...arrived) < schedule.length);
    return delaysMs.flat();
  }
}
