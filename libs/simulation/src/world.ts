import { setImmediate } from 'node:timers/promises';
import { definitionHome, topicsOf } from '@windrow/engine';
import { MemoryCluster } from '@windrow/log';
import type { Definition, Plan } from '@windrow/plan';
import type { SeededRandom } from '@windrow/runtime';
import { ManualClock } from '@windrow/testing';
import { type InternalTopics, internalTopics } from '@windrow/topics';
import { RestorableDatabase } from './restorable-database';

/** What the machines of one simulation share. All time and chance come from here, so a seed replays a run exactly. */
export class World {
  readonly clock: ManualClock;
  readonly cluster: MemoryCluster;
  readonly database = new RestorableDatabase();
  /** The faults so far, each with its time. */
  readonly history: { readonly atMs: number; readonly fault: string; readonly where: string }[] = [];
  private failure: unknown;

  constructor(
    readonly plan: Plan,
    readonly random: SeededRandom,
    private readonly startMs = Date.UTC(2026, 0, 5, 12),
  ) {
    this.clock = new ManualClock(startMs);
    this.cluster = new MemoryCluster(this.clock);
  }

  /** The stored one, with its cut-overs; before there is one, the first. */
  currentPlan(): Plan {
    return this.storedDefinition()?.plan ?? this.plan;
  }

  currentTopics(): InternalTopics {
    const stored = this.storedDefinition();
    return stored ? topicsOf(stored) : internalTopics(this.plan.name, 1);
  }

  private storedDefinition(): Definition | undefined {
    try {
      const { value } = this.cluster.records(definitionHome(this.plan.name)).findLast((it) => it.value !== null) ?? {};
      return JSON.parse(String(value)) as Definition;
    } catch {
      return undefined;
    }
  }

  note(fault: string, where = ''): void {
    this.history.push({ atMs: this.clock.nowMs() - this.startMs, fault, where });
  }

  fail(error: unknown): void {
    this.failure ??= error;
  }

  /** Whenever everyone is asleep, jumps to the next waking; until `story` ends, or `withinMs` have passed. */
  async run(story: Promise<void>, withinMs: number): Promise<void> {
    let isOver = false;
    void story.catch((error: unknown) => this.fail(error)).finally(() => (isOver = true));
    for (await setImmediate(); !isOver && this.failure === undefined; await setImmediate()) {
      if (this.clock.nextWakeMs > this.startMs + withinMs)
        throw new Error(`The run was not over after ${withinMs} ms.`);
      this.clock.moveTo(this.clock.nextWakeMs);
    }
    if (this.failure !== undefined) throw this.failure;
  }
}
