import { OperatorError, UnavailableError } from '@windrow/runtime';
import type { ChoreName, TaskContext } from './task';

const LAST_WAIT_MS = 1000;

/** Housekeeping that nothing depends on. It is done now and then in the background, and never holds up or stops its task. */
export class Chore {
  private startedAtMs: number;
  private running: Promise<void> | undefined;
  private bug: { readonly error: unknown } | undefined;

  constructor(
    private readonly name: ChoreName,
    private readonly context: Pick<TaskContext, 'clock' | 'signal' | 'onChoreFailure'>,
    private readonly everyMs: number,
    private readonly work: () => Promise<void>,
  ) {
    this.startedAtMs = context.clock.nowMs();
  }

  /** Throws if the last run has met a bug. */
  startIfDue(): void {
    if (this.bug) throw this.bug.error;
    if (this.running === undefined && this.context.clock.nowMs() - this.startedAtMs >= this.everyMs) {
      this.running = this.run().finally(() => (this.running = undefined));
    }
  }

  /** Runs the chore a last time as the task stops, waiting at most `LAST_WAIT_MS`. */
  async finish(): Promise<void> {
    const done = new AbortController();
    void Promise.resolve(this.running)
      .then(() => this.run())
      .finally(() => done.abort());
    await this.context.clock.sleep(LAST_WAIT_MS, done.signal);
    if (this.bug) throw this.bug.error;
  }

  private async run(): Promise<void> {
    const { clock, signal, onChoreFailure } = this.context;
    this.startedAtMs = clock.nowMs();
    try {
      await this.work();
    } catch (error) {
      if (error instanceof UnavailableError && signal.aborted) return;
      if (error instanceof OperatorError || error instanceof UnavailableError)
        onChoreFailure?.(this.name, error.message);
      else this.bug = { error };
    }
  }
}
