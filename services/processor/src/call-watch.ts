import { CallTracker } from '@windrow/code';
import type { Logger } from '@windrow/runtime';

const LOOK_EVERY_MS = 1000;
/** Counted in looks and not by the clock, so that a process which was frozen blames nobody when it wakes. */
const STUCK_AFTER_LOOKS = 10;

/** Looks at the threads from outside, to find a function of the user's that never returns. */
export class CallWatch {
  private readonly threads: { slots: Float64Array; count: number; looks: number; complaint?: string }[] = [];
  private readonly timer = setInterval(() => this.look(), LOOK_EVERY_MS).unref();

  constructor(
    private readonly calls: CallTracker,
    private readonly logger: Pick<Logger, 'error'>,
  ) {}

  /** A sentence for each thread that is stuck. */
  get complaints(): string[] {
    return this.threads.flatMap(({ complaint }) => complaint ?? []);
  }

  /** Returns the memory through which a thread shares its calls. */
  addThread(): Float64Array {
    const slots = CallTracker.allocate();
    this.threads.push({ slots, count: NaN, looks: 0 });
    return slots;
  }

  close(): void {
    clearInterval(this.timer);
  }

  private look(): void {
    for (const thread of this.threads) {
      const call = this.calls.callIn(thread.slots);
      thread.looks = call?.count === thread.count ? thread.looks + 1 : 0;
      thread.count = call?.count ?? NaN;
      if (call === undefined || thread.looks === 0) thread.complaint = undefined;
      if (call === undefined || thread.looks !== STUCK_AFTER_LOOKS) continue;
      const seconds = (STUCK_AFTER_LOOKS * LOOK_EVERY_MS) / 1000;
      thread.complaint = `${call.name} has not returned for ${seconds} s, on ${call.record}. Mend it, and restart the worker.`;
      this.logger.error(thread.complaint);
    }
  }
}
