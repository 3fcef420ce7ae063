import { setTimeout } from 'node:timers/promises';
import { readStatus } from '@windrow/engine';
import { freePort } from '@windrow/infra';
import { PostgresDatabase } from '@windrow/postgres';
import { inputTopic } from '@windrow/topics';
import { inputExtents, inputPartitions } from '@windrow/worker';
import { Kafka, logLevel } from 'kafkajs';
import './preload-requests';
import { eventually, Site } from './site';

/** Far more than is needed, so that a busy machine does not fail a test. */
export const TIMEOUT_MS = 360_000;
export const patiently = (check) => eventually(check, TIMEOUT_MS / 2);

const VISITORS = 20;
const window = { tumbling: '1d' };
const events = { count: 'events' };

/** Increments show a summary that is applied twice or never; totals and distinct visitors show state that is wrong. */
export const COUNTING = {
  flushEvery: '500ms',
  partitions: 2,
  fields: { url: 'text' },
  tables: {
    pages: { groupBy: ['url'], window, columns: { events, visitors: { count: 'visitors' } } },
    people: { groupBy: ['uuid'], window, columns: { events } },
  },
};

/** One click of each visitor. */
export const ROUND = Array.from({ length: VISITORS }, (_, index) => ({
  value: JSON.stringify({ uuid: `v${index}`, url: '/', timestamp: '2026-01-05T12:00:00Z' }),
}));

/** A site that knows what its rows must be, whatever befalls its workers. */
export class CountingSite extends Site {
  rounds = 0;
  private readonly closers = [];

  static async use(story, { definition = {}, env = {} } = {}) {
    const site = new CountingSite({ ...COUNTING, ...definition }, env);
    try {
      await site.log.createTopics([inputTopic(site.topic, 1)]);
      await story(site);
    } catch (error) {
      error.message += site.children.map(({ stderr }, index) => `\n\nCommand ${index} said:\n${stderr}`).join('');
      throw error;
    } finally {
      await site.close();
    }
  }

  onClose(close) {
    this.closers.unshift(close);
  }

  async close() {
    await super.close();
    for (const close of this.closers) await close();
  }

  /** A client that is not Windrow's: kafkajs's `admin` or `producer`. */
  async client(kind, options = {}) {
    const client = new Kafka({ brokers: this.env.KAFKA_BROKERS.split(','), logLevel: logLevel.NOTHING })[kind](options);
    this.onClose(() => client.disconnect());
    await client.connect();
    return client;
  }

  async sendRound({ topic = this.topic, partition = 0 } = {}) {
    await this.log.append([{ topic, partition, records: ROUND }]);
    this.rounds++;
  }

  async withTraffic(story) {
    let isOver = false;
    const sending = async () => {
      for (; !isOver; await setTimeout(200)) await this.sendRound();
    };
    await Promise.all([sending(), story().finally(() => (isOver = true))]);
  }

  /** Starts a worker. Its `readiness` is `ready`, or what `/readyz` says that it waits for. */
  async launch(args = [], env = {}) {
    const port = await freePort();
    const run = this.start('run', ['--threads', '1', '--port', `${port}`, ...args], env);
    const ask = (path) => fetch(`http://127.0.0.1:${port}${path}`);
    const readiness = async () => {
      const response = await ask('/readyz');
      const { detail, status } = await response.json();
      return response.status === 503 ? detail : status;
    };
    const runs = async (count) => {
      const metrics = await (await ask('/metrics')).text();
      expect(metrics.match(/^windrow_tasks.*/gm)).toContain(
        `windrow_tasks{stage="aggregate",state="running",pipeline="${this.name}"} ${count}`,
      );
    };
    return Object.assign(run, {
      says: (text) => patiently(async () => expect(await readiness()).toMatch(text)),
      runsAggregates: (count) => patiently(() => runs(count)),
    });
  }

  async worker(args = [], env = {}) {
    const worker = await this.launch(args, env);
    await worker.says(/^ready$/);
    return worker;
  }

  drain(args = [], env = {}) {
    return this.start('run', ['--threads', '1', '--drain', ...args], env).ended;
  }

  /** Waits until the rounds sent so far have been counted, while more may be on their way. */
  async flows() {
    const least = (this.rounds + 1) * VISITORS;
    await patiently(async () => {
      const [{ events }] = await this.sql('select events::int from $schema.pages');
      expect(events).toBeGreaterThanOrEqual(least);
    });
  }

  /** Waits until there is no lag. Then every round must have been counted, and only once. */
  async expectExact() {
    const status = await patiently(async () => {
      const inputs = await inputExtents(this.log, await inputPartitions(this.log, this.definition.input.topics));
      const database = new PostgresDatabase(this.pool, this.name);
      const found = await readStatus(database, await database.definition(), Date.now(), inputs);
      expect(found.lag).toBe(0);
      return found;
    });
    const events = this.rounds * VISITORS;
    expect(status.events).toMatchObject({ read: events, accepted: events });
    expect(await this.sql('select events::int, visitors::int from $schema.pages')).toEqual([
      { events, visitors: VISITORS },
    ]);
    expect(await this.sql('select events::int from $schema.people')).toEqual(
      ROUND.map(() => ({ events: this.rounds })),
    );
  }
}

/** These tests mostly wait, so they run side by side, each on a pipeline of its own. */
export function siteTest(name, story, options = {}) {
  test.concurrent(name, () => CountingSite.use(story, options), TIMEOUT_MS);
}
