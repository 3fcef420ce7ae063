import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { partitionsSeenBy, startCluster } from '@windrow/infra';
import { inputTopic, internalTopics } from '@windrow/topics';
import { Kafka, logLevel } from 'kafkajs';
import { COUNTING, CountingSite, patiently, ROUND } from './counting-site';

/** Broker 3 leads all that a test does not give to broker 1, and so is the coordinator of everything. */
const AWAY_FROM_ONE = [3, 2, 1];

/**
 * Three brokers, of which broker 1 is the one that things befall. It has two clients. `sound` is kept away from a stale
 * broker, and is for the test itself and for advancing a pipeline. `exposed` always hears from broker 1 first.
 */
export class TestCluster {
  private readonly dataDir = mkdtempSync(join(tmpdir(), 'windrow-cluster-'));
  private readonly sites = [];

  async start() {
    const settings = {
      'auto.leader.rebalance.enable': false,
      'unclean.leader.election.interval.ms': 1000,
      // A busy machine must not move a leader that a test has placed.
      'broker.session.timeout.ms': 9000,
    };
    this.local = await startCluster({ dataDir: this.dataDir, clients: ['sound', 'exposed'], settings });
    const coordinated = { partitions: 3, settings: { 'cleanup.policy': 'compact' }, replicas: AWAY_FROM_ONE };
    await this.createTopics(['__consumer_offsets', '__transaction_state'].map((topic) => ({ topic, ...coordinated })));
    await this.favourOne();
  }

  async stop() {
    await this.closeSites();
    await this.local?.stop();
    rmSync(this.dataDir, { recursive: true, force: true });
  }

  async closeSites() {
    await Promise.all(this.sites.splice(0).map((site) => site.close()));
  }

  /** With all three brokers, and broker 1 first. */
  env(client) {
    const links = this.local.clientLinks(client);
    return { KAFKA_BROKERS: links.map(({ address }) => address).join(',') };
  }

  /** A pipeline whose topics are made by hand. `placements` has the `replicas`, and any more `settings`, by role. */
  async site(placements) {
    const site = new ClusterSite(COUNTING, this.env('sound'));
    this.sites.push(site);
    const specs = { input: inputTopic(site.topic, 1), ...internalTopics(site.name, COUNTING.partitions) };
    await this.createTopics(
      Object.entries(specs).map(([role, spec]) => {
        const { replicas = AWAY_FROM_ONE, settings } = placements[role] ?? {};
        return { ...spec, replicas, settings: { ...spec.settings, ...settings } };
      }),
    );
    await site.log.createTopics(Object.values(specs)); // Waits until they can be used.
    return site;
  }

  async seenBy(id, topic) {
    const partitions = await partitionsSeenBy(this.local.brokers[id - 1].address);
    return partitions.filter((partition) => topic === undefined || partition.topic === topic);
  }

  /** Resolves once the others know that broker 1 leads nothing, while it still thinks that it does. */
  async cutOneFromController() {
    await this.local.link(this.local.brokers[0], this.local.controller).cut('black hole');
    await this.local.clientLinks('sound')[0].cut('reset');
    for (const id of [2, 3]) {
      await patiently(async () => expect((await this.seenBy(id)).filter(({ leader }) => leader < 2)).toEqual([]));
    }
  }

  /** Broker 2 stays in the cluster, but copies nothing from broker 1. */
  async cutTwoFromOne() {
    await this.local.link(this.local.brokers[1], this.local.brokers[0]).cut('black hole');
  }

  async exposeToOneOnly() {
    const [, ...others] = this.local.clientLinks('exposed');
    await Promise.all(others.map((link) => link.cut('reset')));
  }

  async favourOne() {
    const [, ...others] = this.local.clientLinks('exposed');
    await Promise.all(others.map((link) => link.delayConnections(300)));
  }

  /** Resolves once every broker knows all replicas to be in sync. */
  async heal() {
    const { brokers, controller } = this.local;
    await this.local.link(brokers[0], controller).heal();
    await this.local.link(brokers[1], brokers[0]).heal();
    await this.local.clientLinks('sound')[0].heal();
    const isShort = ({ replicas, inSync }) => inSync.length < replicas.length;
    for (const { id } of brokers)
      await patiently(async () => expect((await this.seenBy(id)).filter(isShort)).toEqual([]));
  }

  private async createTopics(specs) {
    const brokers = [this.local.brokers[2].address];
    const admin = new Kafka({ brokers, connectionTimeout: 30_000, logLevel: logLevel.NOTHING }).admin();
    const topics = specs.map(({ topic, partitions, settings, replicas }) => ({
      topic,
      replicaAssignment: Array.from({ length: partitions }, (_, partition) => ({ partition, replicas })),
      configEntries: Object.entries(settings).map(([name, value]) => ({ name, value })),
    }));
    await admin.connect();
    await admin.createTopics({ topics, waitForLeaders: false, timeout: 25_000 }).finally(() => admin.disconnect());
  }
}

/** A counting site that lives through several tests. */
class ClusterSite extends CountingSite {
  /** Runs a part of its story. A failure quotes what the commands of that part said. */
  async chapter(story) {
    const earlier = this.children.filter(({ child }) => child.exitCode !== null || child.signalCode !== null);
    try {
      await story(this);
    } catch (error) {
      const said = this.children.filter((run) => !earlier.includes(run)).map(({ stderr }) => stderr);
      throw new Error([error.message, ...said].join('\n\nA command said:\n'), { cause: error });
    } finally {
      await Promise.all(this.children.map((run) => run.stop('SIGKILL')));
    }
  }

  async counted() {
    return (await this.sql('select coalesce(sum(events), 0)::int as events from $schema.pages'))[0].events;
  }

  /** Waits until `worker` has counted all rounds, and fails as soon as it exits. */
  async countedBy(worker) {
    await patiently(async () => {
      if (worker.child.exitCode === null)
        expect(await this.counted()).toBeGreaterThanOrEqual(this.rounds * ROUND.length);
    });
    expect(worker.child.exitCode).toBeNull();
    expect(await this.counted()).toBe(this.rounds * ROUND.length);
  }

  /** When the drain ends, all rounds must be in Postgres already. Resolves with what it said. */
  async drainAll(args = [], env = {}) {
    const { code, stderr } = await this.drain(args, env);
    expect(code).toBe(0);
    expect(await this.counted()).toBe(this.rounds * ROUND.length);
    await this.expectExact();
    return stderr;
  }
}
