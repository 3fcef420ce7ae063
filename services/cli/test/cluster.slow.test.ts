import { rmSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { missingKafkaTools } from '@windrow/infra';
import { TestCluster } from './cluster-site';
import { patiently, TIMEOUT_MS } from './counting-site';

const LED_BY_ONE = { replicas: [1, 3, 2] };
const ROLES = ['input', 'control', 'changelog', 'summary', 'shuffle'];
const TALK_OF_LOSS = /windrow reset|--skip-lost-input|cut short|were deleted|Going on from/;

// The other suites may have been given a running Kafka on a machine that cannot start one.
const describeWithCluster = missingKafkaTools() || process.platform !== 'linux' ? describe.skip : describe;
jest.setTimeout(TIMEOUT_MS);

describeWithCluster('on three brokers', () => {
  const cluster = new TestCluster();
  beforeAll(() => cluster.start());
  afterAll(() => cluster.stop());

  describe('one has lost its controller, and goes on as the leader that it was', () => {
    /** By the topic that broker 1 led. */
    const sites = {};
    const running = {};
    const exposed = () => cluster.env('exposed');
    const forEachRole = (name, story) => test.concurrent.each(ROLES)(name, (role) => sites[role].chapter(story));

    async function advance(site) {
      await site.sendRound();
      await site.drainAll();
    }

    async function stop(site, worker) {
      await site.expectExact();
      const { code, stderr } = await worker.stop();
      expect(stderr).not.toMatch(TALK_OF_LOSS);
      expect(code).toBe(0);
    }

    async function drain(site, args = []) {
      await site.sendRound();
      expect(await site.drainAll(args, exposed())).not.toMatch(TALK_OF_LOSS);
    }

    beforeAll(async () => {
      for (const role of ROLES) sites[role] = await cluster.site({ [role]: LED_BY_ONE });
      await Promise.all(ROLES.map((role) => sites[role].chapter(advance)));
      for (const [name, roles] of [
        ['the input', ['input']],
        ['every topic', ROLES],
      ]) {
        const site = await cluster.site(Object.fromEntries(roles.map((role) => [role, LED_BY_ONE])));
        await site.sendRound();
        running[name] = { site, worker: await site.launch([], exposed()) };
      }
      for (const { site, worker } of Object.values(running)) await site.countedBy(worker);

      await cluster.cutOneFromController();
      for (const role of ROLES) {
        const partitions = await cluster.seenBy(1, `${sites[role].name}-${role}`);
        expect(new Set(partitions.map(({ leader }) => leader))).toEqual(new Set([1]));
      }
      await Promise.all(ROLES.map((role) => sites[role].chapter(advance)));
    });
    afterAll(() => cluster.closeSites().then(() => cluster.heal()));

    describe('a running worker follows the new leader', () => {
      test.concurrent.each(['the input', 'every topic'])('of %s', (name) =>
        running[name].site.chapter(async (site) => {
          await site.sendRound();
          await site.countedBy(running[name].worker);
          await stop(site, running[name].worker);
        }),
      );
    });

    describe('a worker that is restarted counts exactly', () => {
      forEachRole('with a stale %s', async (site) => {
        await site.sendRound();
        const worker = await site.launch([], exposed());
        await site.countedBy(worker);
        await stop(site, worker);
      });
    });

    describe('a drain does not end early', () => {
      forEachRole('with a stale %s', (site) => drain(site));
    });

    describe('--skip-lost-input finds nothing to skip', () => {
      forEachRole('with a stale %s', (site) => drain(site, ['--skip-lost-input']));
    });

    describe('a lost state directory is restored whole', () => {
      forEachRole('with a stale %s', (site) => {
        rmSync(site.env.WINDROW_STATE_DIR, { recursive: true });
        return drain(site);
      });
    });

    describe('a worker that can reach no other broker waits until it can', () => {
      const workers = new Map();
      beforeAll(async () => {
        await cluster.exposeToOneOnly();
        for (const site of Object.values(sites)) {
          await site.sendRound();
          workers.set(site, await site.launch(['--skip-lost-input'], exposed()));
        }
        for (const worker of workers.values()) await worker.says(/./);
        await setTimeout(12_000); // The length of the fault. Nothing is expected to be done by then.
        await cluster.favourOne();
      });
      forEachRole('with a stale %s', async (site) => {
        await site.countedBy(workers.get(site));
        await stop(site, workers.get(site));
      });
    });

    describe('after the heal, nothing is left wrong', () => {
      beforeAll(() => cluster.heal());
      forEachRole('by a stale %s', (site) => {
        rmSync(site.env.WINDROW_STATE_DIR, { recursive: true });
        return drain(site);
      });
    });
  });

  describe('one falls behind another', () => {
    afterEach(() => cluster.closeSites().then(() => cluster.heal()));

    // A leader trims at once, but answers DeleteRecords only when every live replica has. A task that waits for that
    // answer is due to trim again after its next commit, so it never gets several commits in between two trims.
    test('commits do not wait for a replica of the shuffle to be trimmed', async () => {
      const site = await cluster.site({ shuffle: LED_BY_ONE });
      const topic = `${site.name}-shuffle`;
      const trimmedTo = async () => (await site.log.offsets({ topic, partition: 0 })).startOffset;
      await site.chapter(async () => {
        await cluster.cutTwoFromOne();
        await site.sendRound();
        const worker = await site.launch();
        await site.countedBy(worker);
        await patiently(async () => expect(await trimmedTo()).toBeGreaterThan(0));

        const roundsByTrim = new Map();
        const mostRounds = () => Math.max(0, ...roundsByTrim.values());
        while (mostRounds() < 4 && roundsByTrim.size < 4) {
          await site.sendRound();
          await site.countedBy(worker);
          const offset = await trimmedTo();
          roundsByTrim.set(offset, (roundsByTrim.get(offset) ?? 0) + 1);
        }
        expect(mostRounds()).toBe(4);
        await site.expectExact();
      });
    });

    test('an unclean election cuts the input short, and it grows again: refused, or read from where it diverged', async () => {
      const settings = { 'min.insync.replicas': '1', 'unclean.leader.election.enable': 'true' };
      const site = await cluster.site({ input: { replicas: [1, 2], settings } });
      await site.chapter(async () => {
        await site.sendRound();
        await cluster.cutTwoFromOne();
        // A write is acknowledged only once broker 2 has been dropped from the replicas in sync.
        for (let round = 0; round < 2; round++) await site.sendRound();
        await site.drainAll();

        await cluster.cutOneFromController();
        // The new leader refuses the first, since it lacks the producer's last sequence numbers.
        for (let round = 0; round < 3; round++) await patiently(() => site.sendRound());
        await cluster.heal();
        // 60 events were read, of which the log has kept the first 20.
        expect(await site.log.offsets({ topic: site.topic, partition: 0 })).toMatchObject({ endOffset: 80 });

        for (let attempt = 0; attempt < 2; attempt++) {
          expect(await site.drain()).toMatchObject({ code: 1, stderr: expect.stringContaining('--skip-lost-input') });
        }
        expect(await site.counted()).toBe(60);
        await site.drainAll(['--skip-lost-input']);
      });
    });
  });
});
