import type { Cut, KafkaNode, Link } from '@windrow/infra';
import { type Fault, linger, type Range, type Scene } from './faults';
import { awaitSomeFlow, awaitWorkerStart } from './flow';
import { restartOf } from './process-faults';
import type { WorkerProcess } from './worker-process';

const CUTS: readonly Cut[] = ['reset', 'black hole'];
/** From well within a worker's session of 8 s, and a follower's 5 s of grace, to past a request's timeout of 15 s. */
const CUT: Range = [2000, 17_000];
const BEFORE_RESTART: Range = [1000, 3000];
/** Long enough for the new process to load its code and meet the cut. */
const AFTER_RESTART: Range = [5000, 10_000];
const RESTART_CHANCE = 0.3;
/** By this much the stale broker is the first to answer a worker that starts. */
const HEAD_START_MS = 300;

export function workerLinkFaults(scene: Scene): Fault[] {
  const { site, random } = scene;
  const cutOne = (choose: (worker: WorkerProcess) => Link) => (how: Cut) =>
    site.withWorker(random, (worker) =>
      whileCut([choose(worker)], how, () => endure(scene, (restart) => restart(worker))),
    );
  const toBroker = (worker: WorkerProcess): Link => random.pick(site.kafka.cluster.clientLinks(worker.name));
  return [
    ...cutsOf('worker to broker', cutOne(toBroker)),
    ...cutsOf(
      'worker to Postgres',
      cutOne((worker) => worker.postgresLink),
    ),
  ];
}

export function brokerLinkFaults(scene: Scene): Fault[] {
  const fromController = cutsOf('broker to controller', (how) => makeStaleLeader(how, scene));
  // Twice as often as the others, since here a worker is told what is not true.
  return [...fromController, ...fromController, ...cutsOf('broker to broker', (how) => partBrokers(how, scene))];
}

function cutsOf(link: string, inject: (how: Cut) => Promise<void>): Fault[] {
  return CUTS.map((how) => ({ kind: `${link}: ${how}`, isCut: true, inject: () => inject(how) }));
}

/** In one direction or in both. */
function partBrokers(how: Cut, scene: Scene): Promise<void> {
  const { site, random, signal } = scene;
  const { cluster } = site.kafka;
  const one = random.pick(cluster.brokers);
  const other = random.pick(cluster.brokers.filter((broker) => broker !== one));
  const links = [cluster.link(one, other), cluster.link(other, one)].slice(random.below(2));
  return site.kafka.withNode(one, signal, () =>
    whileCut(links, how, () => endure(scene, (restart) => site.withWorker(random, restart))),
  );
}

/** The cut lasts until the broker has been replaced, the pipeline has moved on, and a worker has started beside it. */
async function makeStaleLeader(how: Cut, scene: Scene): Promise<void> {
  const { site, random, signal } = scene;
  const { kafka } = site;
  const broker = random.pick(await kafka.leaders(signal));
  await kafka.withNode(broker, signal, () =>
    whileCut([kafka.cluster.link(broker, kafka.cluster.controller)], how, () =>
      // The input must go on, whatever the stale broker would tell its producer.
      whileCut([kafka.producerLink(broker)], 'reset', async () => {
        await kafka.awaitDeposed(broker, signal);
        await awaitSomeFlow(site, Date.now(), signal);
        await site.withWorker(random, (worker) => restartBeside(broker, worker, scene));
      }),
    ),
  );
}

async function restartBeside(stale: KafkaNode, worker: WorkerProcess, scene: Scene): Promise<void> {
  const { site, signal } = scene;
  const { cluster } = site.kafka;
  const others = cluster.clientLinks(worker.name).filter((_, index) => cluster.brokers[index] !== stale);
  await Promise.all(others.map((link) => link.delayConnections(HEAD_START_MS)));
  await scene.strike(restartOf(worker, 'beside a stale leader', scene));
  await awaitWorkerStart(site, worker, signal);
  await Promise.all(others.map((link) => link.heal()));
}

/** Lets a cut last for a while, and now and then restarts a worker within it. */
async function endure(
  scene: Scene,
  withWorker: (restart: (worker: WorkerProcess) => Promise<void>) => Promise<void>,
): Promise<void> {
  if (!scene.random.chance(RESTART_CHANCE)) return linger(scene, CUT);
  await linger(scene, BEFORE_RESTART);
  await withWorker(async (worker) => {
    await scene.strike(restartOf(worker, 'during another cut', scene));
    await linger(scene, AFTER_RESTART);
  });
}

async function whileCut(links: readonly Link[], how: Cut, work: () => Promise<void>): Promise<void> {
  await Promise.all(links.map((link) => link.cut(how)));
  await work().finally(() => Promise.all(links.map((link) => link.heal())));
}
