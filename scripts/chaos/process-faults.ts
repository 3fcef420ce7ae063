import { type Fault, linger, type Range, type Scene } from './faults';
import type { WorkerProcess } from './worker-process';

interface Part {
  start(): unknown;
  stop(): Promise<void>;
  kill(): Promise<void>;
  freeze(): void;
  thaw(): void;
}

/** Chooses a part, and has `harm` done to it. */
type Victims = (harm: (part: Part) => Promise<void>) => Promise<void>;

const DOWN: Range = [0, 2000];
const SHORT_FREEZE: Range = [500, 3000];
/** Past a worker's session of 8 s, and a broker's of 4 s. Each wakes to find its work given to another. */
const LONG_FREEZE: Range = [9000, 13_000];

export function workerFaults(scene: Scene): Fault[] {
  const { site, random } = scene;
  return [
    ...processFaults('worker', (harm) => site.withWorker(random, harm), scene),
    {
      kind: 'worker: kill -9 and lost state',
      inject: () => site.withWorker(random, (worker) => restartAfresh(worker)),
    },
  ];
}

export function brokerFaults(scene: Scene): Fault[] {
  const { site, random, signal } = scene;
  const { brokers, controller } = site.kafka.cluster;
  const anyBroker: Victims = (harm) => site.kafka.withNode(random.pick(brokers), signal, harm);
  return [
    ...processFaults('broker', anyBroker, scene),
    {
      kind: 'controller: kill -9',
      inject: () => site.kafka.withNode(controller, signal, (node) => restart(node, 'kill', scene)),
    },
  ];
}

export function postgresFaults(scene: Scene): Fault[] {
  return processFaults('Postgres', (harm) => harm(scene.site.postgresServer), scene);
}

/** In one of the three ways. `when` says which other fault it falls within. */
export function restartOf(worker: WorkerProcess, when: string, scene: Scene): Fault {
  const inject = scene.random.pick([
    () => restart(worker, 'kill', scene),
    () => restart(worker, 'stop', scene),
    () => restartAfresh(worker),
  ]);
  return { kind: `worker: restart ${when}`, inject };
}

function processFaults(name: string, victims: Victims, scene: Scene): Fault[] {
  return [
    { kind: `${name}: kill -9`, inject: () => victims((part) => restart(part, 'kill', scene)) },
    { kind: `${name}: clean restart`, inject: () => victims((part) => restart(part, 'stop', scene)) },
    { kind: `${name}: short freeze`, inject: () => victims((part) => freeze(part, SHORT_FREEZE, scene)) },
    { kind: `${name}: long freeze`, inject: () => victims((part) => freeze(part, LONG_FREEZE, scene)) },
  ];
}

async function restart(part: Part, how: 'kill' | 'stop', scene: Scene): Promise<void> {
  await part[how]();
  await linger(scene, DOWN);
  await part.start();
}

async function restartAfresh(worker: WorkerProcess): Promise<void> {
  await worker.kill();
  await worker.loseState();
  worker.start();
}

async function freeze(part: Part, range: Range, scene: Scene): Promise<void> {
  part.freeze();
  await linger(scene, range).finally(() => part.thaw());
}
