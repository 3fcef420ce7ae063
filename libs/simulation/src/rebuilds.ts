import { MemoryDatabase } from '@windrow/in-memory';
import { CODE } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { MemoryStore } from '@windrow/state';
import { rebuild, type RebuildPorts, removeTopics } from '@windrow/worker';
import { unlessRefused } from './commands';
import type { OnePassModel } from './exercise/one-pass-model';
import { REBUILT_OPERATORS } from './exercise/pipeline';
import { gated } from './faulty-port';
import { Machine } from './machine';
import type { World } from './world';

const POLL_MS = 200;
const RETRY_MS = 3000;
const LIMITS = { cacheBytes: 1e6, rowsPerWrite: 1000 };

/** Runs `rebuild` commands, one at a time. What a killed one leaves is there for the next. */
export class Rebuilds {
  private readonly databases = new Map<string, MemoryDatabase>();

  constructor(
    private readonly world: World,
    private readonly model: OnePassModel,
  ) {}

  /** Rebuilds some operator amid the traffic. The command may be killed at any call, and may then be run again. */
  async runUnderFaults(untilMs: number): Promise<void> {
    const { random, clock } = this.world;
    const operator = random.pick(REBUILT_OPERATORS);
    // Even one that is killed may have got far enough.
    this.model.rebuilt.set(operator, 'some');
    while (
      !(await this.run(operator, random.pick([0, 0.01]), untilMs)) &&
      random.chance(0.7) &&
      clock.nowMs() < untilMs
    );
  }

  /** Once the traffic is over: rebuilds what `status` says a restored backup has spoilt, and at times one more. */
  async runAtEnd(): Promise<void> {
    const { random, database } = this.world;
    const spoilt = (await database.port.swapOutcomes()).filter(({ failure }) => failure !== null);
    const operators = [
      ...spoilt.map(({ operator }) => operator),
      ...(random.chance(0.2) ? [random.pick(REBUILT_OPERATORS)] : []),
    ];
    for (const operator of operators) {
      // It is refused until a worker has finished a change of `partitions` that was abandoned.
      const worker = new Machine('finisher', this.world, LIMITS);
      while (!(await this.run(operator, 0, Infinity))) {
        if (!worker.isUp) void worker.start({ drains: false });
        await this.world.clock.sleep(RETRY_MS);
      }
      this.model.rebuilt.set(operator, 'all');
    }
  }

  /** Resolves with whether it ran to its end. */
  private run(operator: string, killChance: number, untilMs: number): Promise<boolean> {
    const { world, databases } = this;
    const { random, clock, plan } = world;
    world.note(`rebuild ${operator}`);
    let isKilled = false;
    const gate = async (call: string): Promise<void> => {
      await clock.sleep(random.below(2) * 10);
      if (!isKilled && (random.chance(killChance) || clock.nowMs() >= untilMs)) {
        world.note(`rebuild is killed at ${call}`);
        isKilled = true;
      }
      if (isKilled) throw new OperatorError('Killed.');
    };
    const kafka = gated(world.cluster.connect({ beforeStep: ({ kind }) => gate(`kafka-${kind}`) }), gate);
    const stagingOf = (name: string): MemoryDatabase =>
      databases.set(name, databases.get(name) ?? new MemoryDatabase()).get(name) as MemoryDatabase;
    const ports: RebuildPorts = {
      kafka,
      clock,
      code: plan[CODE],
      databaseOf: (name) => (name === plan.name ? gated(world.database.port, gate) : stagingOf(name)),
      withStores: (_, work) => work(async () => new MemoryStore()),
      async discard(name) {
        await removeTopics(kafka, name);
        await gate('drop');
        databases.delete(name);
      },
      async drain(staging) {
        const machine = new Machine('rebuild', world, LIMITS);
        machine.setTrap('error');
        await machine.start({ drains: true, plan: staging, database: stagingOf(staging.name) });
      },
      async awaitWorkers(_, __, isDone) {
        const own = new Machine('own', world, LIMITS);
        try {
          // The command's own worker comes when it finds no other. Here it comes when the others are slow.
          for (let polls = 0; !(await isDone()); polls++) {
            if (polls >= 10 && !own.isUp) void own.start({ drains: false });
            await clock.sleep(POLL_MS);
          }
        } finally {
          if (isKilled) own.crash();
          else own.stop();
        }
      },
    };
    return unlessRefused(rebuild(plan.name, operator, ports));
  }
}
