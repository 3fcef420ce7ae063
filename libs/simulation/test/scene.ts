import { DEFAULT_LIMITS, readStatus, taskName } from '@windrow/engine';
import { compilePipeline } from '@windrow/pipeline';
import { createLogger, SeededRandom } from '@windrow/runtime';
import { MemoryStore } from '@windrow/state';
import { inputTopic } from '@windrow/topics';
import { runTask, Worker } from '@windrow/worker';
import { gated } from '../src/faulty-port';
import { World } from '../src/world';

const events = { count: 'events' };
const window = { tumbling: '10s', grace: '1s' };

/** Rows of each kind: increments, totals that are held until their window completes, and sessions. */
export const SHOP = {
  name: 'shop',
  input: { topics: ['clicks'], visitor: 'uuid' },
  flushEvery: '1s',
  partitions: 2,
  fields: { url: 'text' },
  tables: {
    pages: { groupBy: ['url'], window, columns: { events, visitors: { count: 'visitors' } } },
    moments: { groupBy: ['uuid'], window, write: 'final', columns: { events } },
    visits: { groupBy: ['uuid'], window: { session: '3s', grace: '1s' }, columns: { events } },
  },
};

export const CLICKS = { topic: 'clicks', partition: 0 };
export const visitors = (count, more = {}) =>
  Array.from({ length: count }, (_, index) => ({ uuid: `v${index}`, url: '/', ...more }));

/** Plays `story` on real workers and the in-memory log, under a clock that jumps whenever everyone waits. */
export async function play(story, changes = {}, withinMs = 600_000) {
  const world = new World(compilePipeline({ ...SHOP, ...changes }), new SeededRandom(1));
  const scene = new Scene(world);
  await scene.log.createTopics([inputTopic(CLICKS.topic, 1)]);
  let result;
  await world.run(
    story(scene).then((it) => void (result = it)),
    withinMs,
  );
  return result;
}

/** Each fetch brings one batch, so that a short log already takes many steps to read. */
function batchByBatch(log) {
  const open = log.reader.bind(log);
  log.reader = (partition) => {
    const { fetch, close } = open(partition);
    return { close, fetch: (offset, limits) => fetch(offset, { ...limits, maxBytes: 1 }) };
  };
  return log;
}

/** Where the simulation draws its faults by chance, a scene has them strike at chosen steps. */
class Scene {
  constructor(world) {
    Object.assign(this, world, { log: world.cluster.connect() });
  }

  /** Events take their time from their arrival, unless they bring one. */
  send(events, to = CLICKS) {
    return this.log.append([{ ...to, records: events.map((event) => ({ value: JSON.stringify(event) })) }]);
  }

  /**
   * Starts a worker. `onStep` is awaited at each side of each call that it makes, with a name such as
   * `sink:0 before database.write`. `ended` resolves with the message of the fault that stopped it, if one did.
   */
  start({ disk = new Map(), onStep = (step, run) => void [step, run], limits = {}, ...options } = {}) {
    const run = { disk, warnings: [], jobs: new Map(), wakesAtMs: 0, worker: undefined, ended: undefined };
    run.freeze = (durationMs) => void (run.wakesAtMs = this.clock.nowMs() + durationMs);
    run.kill = () => run.freeze(Infinity);
    run.stop = () => (run.worker.stop(), run.ended);
    const awake = async () => {
      while (this.clock.nowMs() < run.wakesAtMs) await this.clock.sleep(run.wakesAtMs - this.clock.nowMs());
    };
    const portsOf = (who) => {
      const gate = (port) => async (call, side) => {
        await awake();
        await onStep(`${who} ${side} ${port}.${call}`, run);
        await awake();
      };
      const beforeStep = ({ kind, partition }) =>
        gate('transaction')(partition ? `write(${partition.topic})` : 'end', kind === 'ended' ? 'after' : 'before');
      return {
        clock: { nowMs: () => this.clock.nowMs(), sleep: (...args) => this.clock.sleep(...args).then(awake) },
        log: gated(batchByBatch(this.cluster.connect({ beforeStep })), gate('log')),
        database: gated(this.database.port, gate('database')),
        openStore: async (partition) =>
          gated(disk.set(partition, disk.get(partition) ?? new MemoryStore()).get(partition), gate('store')),
        onWarning: (message) => run.warnings.push(message),
      };
    };
    const ports = portsOf('worker');
    run.worker = new Worker({
      ...ports,
      kafka: ports.log,
      name: `worker-${(this.started = (this.started ?? 0) + 1)}`,
      plan: this.plan,
      limits: { ...DEFAULT_LIMITS, ...limits },
      logger: createLogger('silent'),
      skipLostInput: false,
      waitAtStart: true,
      runTask: (job, ...rest) => (
        run.jobs.set(taskName(job.id), job),
        runTask(portsOf(taskName(job.id)))(job, ...rest)
      ),
      storedPartitions: async () => [...disk.keys()],
      removeStore: async (partition) => void disk.delete(partition),
      ...options,
    });
    run.ended = run.worker.run().catch((error) => error.message);
    return run;
  }

  /** As `run --drain`. */
  drain(options = {}) {
    return this.start({ ...options, onDrainProgress: () => undefined }).ended;
  }

  async until(holds) {
    while (!(await holds())) await this.clock.sleep(100);
  }

  rows(table) {
    return this.database.current.rows(table);
  }

  total(table) {
    return this.rows(table).reduce((sum, row) => sum + row.events, 0);
  }

  async status() {
    const { current } = this.database;
    return readStatus(current, await current.definition(), this.clock.nowMs());
  }
}
