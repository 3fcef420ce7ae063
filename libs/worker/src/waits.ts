import type { Logger } from '@windrow/runtime';

/** What a worker is waiting for. Each reason is logged once, however many tasks share it. */
export class Waits {
  private readonly byWaiter = new Map<string, string>();

  constructor(private readonly logger: Logger) {}

  get reasons(): string[] {
    return [...new Set(this.byWaiter.values())];
  }

  begin(waiter: string, reason: string): void {
    if (!this.reasons.includes(reason)) this.logger.warn(`${reason} Waiting.`);
    this.byWaiter.set(waiter, reason);
  }

  end(waiter: string): void {
    if (this.byWaiter.delete(waiter) && this.byWaiter.size === 0) this.logger.info('No longer waiting.');
  }
}
