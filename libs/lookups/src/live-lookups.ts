import { setMaxListeners } from 'node:events';
import type { LookupSpec } from '@windrow/fields';
import type { Plan, TaskActivity } from '@windrow/plan';
import { UnavailableError } from '@windrow/runtime';
import { tableOfFile } from './lookup-files';
import { isSameLookup, type LookupReport, type SharedLookup } from './shared-lookups';
import { type CopyPorts, TopicCopy } from './topic-copy';
import { TopicFollower } from './topic-follower';

const POLL_MS = 20;

interface Held extends SharedLookup {
  readonly copy?: TopicCopy;
  readonly follower?: TopicFollower;
}

/** A worker's one copy of each lookup. Copies outlive tasks, so that a rebalance or an `apply` reads nothing twice. */
export class LiveLookups {
  private held: readonly Held[] = [];

  constructor(private readonly ports: CopyPorts) {}

  get reports(): LookupReport[] {
    return this.held.flatMap(({ copy }) => copy?.report ?? []);
  }

  /**
   * Reads the plan's topics to their ends, and then calls `work`. If one can no longer be followed, the signal of `work`
   * aborts and this rejects with the reason, so that no event is routed by a copy that is falling behind.
   */
  async use(
    plan: Plan,
    signal: AbortSignal,
    onActivity: (activity: TaskActivity) => void,
    work: (lookups: readonly SharedLookup[], signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const held = this.hold(plan);
    const faults = held.flatMap(({ follower }) => follower?.stopped ?? []);
    if (faults.length === 0) return work(held, signal);

    const either = new AbortController();
    const abort = (): void => either.abort();
    for (const source of [signal, ...faults]) source.addEventListener('abort', abort);
    try {
      for (const { copy } of held) if (copy) await this.awaitEnd(copy, either.signal, onActivity);
      const shared = held.map(({ spec, memory }) => ({ spec, memory }));
      if (!either.signal.aborted && !signal.aborted) await work(shared, either.signal);
    } catch (error) {
      if (!faults.some(({ aborted }) => aborted)) throw error;
    } finally {
      for (const source of [signal, ...faults]) source.removeEventListener('abort', abort);
    }
    for (const fault of faults) fault.throwIfAborted();
  }

  /** Stops following. The log's own `close` ends any call that is still under way. */
  close(): void {
    this.keepOnly([]);
  }

  private async awaitEnd(
    copy: TopicCopy,
    signal: AbortSignal,
    onActivity: (activity: TaskActivity) => void,
  ): Promise<void> {
    const ends = await copy.ends();
    const totalOffsets = copy.lagBehind(ends);
    for (let lag = totalOffsets; lag > 0 && !signal.aborted; lag = copy.lagBehind(ends)) {
      onActivity({ state: 'restoring', restoredOffsets: totalOffsets - lag, totalOffsets });
      await this.ports.clock.sleep(POLL_MS, signal);
    }
  }

  private hold(plan: Plan): readonly Held[] {
    this.keepOnly((plan.lookups ?? []).map((spec) => this.heldFor(spec, plan)));
    return this.held;
  }

  private heldFor(spec: LookupSpec, plan: Plan): Held {
    const known = this.held.find((it) => isSameLookup(it.spec, spec) && !it.copy?.isOutdated);
    if (known !== undefined && !known.follower?.stopped.aborted) return known;
    if ('file' in spec) return { spec, memory: tableOfFile(spec).memory };
    const copy = known?.copy ?? new TopicCopy(spec, plan, this.ports);
    const follower = new TopicFollower(copy, this.ports.clock, known?.follower);
    // Each route task listens, and a worker may have hundreds.
    setMaxListeners(0, follower.stopped);
    return { spec, memory: copy.table.memory, copy, follower };
  }

  private keepOnly(wanted: readonly Held[]): void {
    for (const { spec, follower } of this.held.filter((it) => !wanted.includes(it))) {
      follower?.stop(new UnavailableError(`The lookup ${spec.name} has changed.`));
    }
    this.held = wanted;
  }
}
