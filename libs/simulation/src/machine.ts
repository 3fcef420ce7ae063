import type { Limits } from '@windrow/engine';
import { CODE, type Database, type Plan } from '@windrow/plan';
import { type Clock, createLogger, UnavailableError } from '@windrow/runtime';
import { MemoryStore, type Store } from '@windrow/state';
import { runTask, Worker } from '@windrow/worker';
import { type Gate, gated } from './faulty-port';
import type { World } from './world';

/** The calls that make up the three commits. Faults are aimed at these. */
const COMMIT_STEPS = /^(kafka-|write$|commit$)/;
const LOGGER = createLogger('silent');

type Trap = 'crash' | 'freeze' | 'error';

/** A place where one worker after another runs, on one disk. */
export class Machine {
  private readonly disk = new Map<number, Store>();
  private readonly standbys: number;
  private life: { readonly worker: Worker; isDead: boolean } | undefined;
  private frozenUntilMs = 0;
  private trap: { readonly kind: Trap; stepsLeft: number } | undefined;

  constructor(
    private readonly name: string,
    private readonly world: World,
    private readonly limits: Limits,
  ) {
    // A group goes by the highest, so most machines must ask for none if some runs are to have none.
    this.standbys = world.random.pick([0, 0, 0, 0, 1, 2]);
  }

  get isUp(): boolean {
    return this.life !== undefined;
  }

  /** Resolves when the worker ends by itself; never, if it crashes. */
  start({ drains, plan, database }: { drains: boolean; plan?: Plan; database?: Database }): Promise<void> {
    const { world, disk, name, limits } = this;
    // A dead process does nothing more, not even clean up: each of its calls hangs for ever.
    const gate: Gate = async (call, side) => {
      if (!life.isDead) await this.meetFaults(call, side);
      while (world.clock.nowMs() < this.frozenUntilMs)
        await world.clock.sleep(this.frozenUntilMs - world.clock.nowMs());
      if (life.isDead) await new Promise(() => undefined);
    };
    const clock: Clock = {
      nowMs: () => world.clock.nowMs(),
      sleep: (durationMs, signal) => world.clock.sleep(durationMs, signal).then(() => gate('sleep', 'after')),
    };
    const ports = {
      clock,
      log: gated(world.cluster.connect({ beforeStep: ({ kind }) => gate(`kafka-${kind}`, 'before') }), gate),
      database: gated(database ?? world.database.port, gate),
      openStore: async (partition: number) => {
        if (!disk.has(partition)) disk.set(partition, new MemoryStore());
        return gated(disk.get(partition) as Store, gate);
      },
      onWarning: () => undefined,
      code: world.plan[CODE],
    };
    const worker = new Worker({
      ...ports,
      kafka: ports.log,
      name,
      limits,
      plan: plan ?? world.currentPlan(),
      logger: LOGGER,
      skipLostInput: false,
      waitAtStart: true,
      onDrainProgress: drains ? () => undefined : undefined,
      runTask: runTask(ports),
      standbys: this.standbys,
      removeStore: async (partition) => void disk.delete(partition),
      storedPartitions: async () => [...disk.keys()],
    });
    const life = (this.life = { worker, isDead: false });
    return world.clock
      .sleep(1)
      .then(() => worker.run())
      .catch((error: unknown) => {
        // A change may have been applied since its file was deployed. Then it is right to refuse.
        if (!String(error).includes('The file differs')) world.fail(error);
      })
      .finally(() => this.end(life));
  }

  stop(): void {
    this.life?.worker.stop();
  }

  crash(): void {
    if (this.life !== undefined) this.end(this.life);
  }

  loseDisk(): void {
    this.crash();
    this.disk.clear();
  }

  /** Sets a fault to strike at some step of one of the next few commits. */
  setTrap(kind: Trap): void {
    this.trap = { kind, stepsLeft: this.world.random.below(25) };
  }

  private end(life: { isDead: boolean }): void {
    life.isDead = true;
    if (this.life === life) this.life = undefined;
  }

  private async meetFaults(call: string, side: string): Promise<void> {
    const { world, trap } = this;
    if (call === 'sleep') return;
    if (world.random.chance(0.1)) await world.clock.sleep(world.random.below(4) * 10);
    if (trap === undefined || trap !== this.trap || !COMMIT_STEPS.test(call) || trap.stepsLeft-- > 0) return;
    this.trap = undefined;
    world.note(`${trap.kind} ${side} ${call}`, this.name);
    // After the call, an error leaves its caller not knowing that it succeeded.
    if (trap.kind === 'error') throw new UnavailableError('The connection was lost.');
    if (trap.kind === 'crash') return this.crash();
    // Usually for longer than a session, so that it wakes as a zombie.
    this.frozenUntilMs = world.clock.nowMs() + 5000 + world.random.below(10_000);
  }
}
