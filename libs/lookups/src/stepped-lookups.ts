import type { Plan } from '@windrow/plan';
import { tableOfFile } from './lookup-files';
import type { LookupReport, SharedLookup } from './shared-lookups';
import { type CopyPorts, TopicCopy } from './topic-copy';

/** A plan's lookups for those who step tasks by hand. Nothing is read between calls of `catchUp`. */
export class SteppedLookups {
  readonly shared: SharedLookup[] = [];
  private readonly copies: TopicCopy[] = [];

  constructor(plan: Plan, ports: CopyPorts) {
    for (const spec of plan.lookups ?? []) {
      if ('topic' in spec) this.copies.push(new TopicCopy(spec, plan, ports));
      const { memory } = 'topic' in spec ? this.copies[this.copies.length - 1].table : tableOfFile(spec);
      this.shared.push({ spec, memory });
    }
  }

  get reports(): LookupReport[] {
    return this.copies.map((copy) => copy.report);
  }

  /** Reads all that is committed. It does not wait for open transactions, since the caller's clock may stand still. */
  async catchUp(): Promise<void> {
    for (const copy of this.copies) {
      try {
        for (const [partition, end] of (await copy.ends()).entries()) {
          while (copy.nextOffsetOf(partition) < end && (await copy.read(partition, 0)));
        }
      } finally {
        await copy.disconnect();
      }
    }
  }
}
