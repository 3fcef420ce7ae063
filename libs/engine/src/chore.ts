import { type Clock, OperatorError, UnavailableError } from '@windrow/runtime';

/** Housekeeping that nothing depends on: done now and then, and never a reason for a task to stop. */
export class Chore {
  private doneAtMs: number;

  constructor(
    private readonly context: { readonly clock: Clock; onWarning(message: string): void },
    private readonly everyMs: number,
    private readonly work: () => Promise<void>,
  ) {
    this.doneAtMs = context.clock.nowMs();
  }

  async doIfDue(): Promise<void> {
    if (this.context.clock.nowMs() - this.doneAtMs >= this.everyMs) await this.doNow();
  }

  async doNow(): Promise<void> {
    this.doneAtMs = this.context.clock.nowMs();
    try {
      await this.work();
    } catch (error) {
      if (error instanceof OperatorError) this.context.onWarning(error.message);
      else if (!(error instanceof UnavailableError)) throw error;
    }
  }
}
