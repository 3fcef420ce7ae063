const [COUNT, NAME, TOPIC, PARTITION, OFFSET, SLOTS] = [0, 1, 2, 3, 4, 5];
const NO_CALL = -1;

/**
 * Notes which of the user's functions is running, and on which record, in memory that another thread can read.
 * Nothing can interrupt a function that never returns, so that is the only way to say where it is stuck.
 */
export class CallTracker {
  private readonly names: string[] = [];
  private slots: Float64Array = new Float64Array(SLOTS);

  constructor(private readonly topics: readonly string[]) {}

  static allocate(): Float64Array {
    return new Float64Array(new SharedArrayBuffer(SLOTS * Float64Array.BYTES_PER_ELEMENT)).fill(NO_CALL);
  }

  /** Every thread registers the same names in the same order, since all load the same module. */
  register(name: string): void {
    this.names.push(name);
  }

  idOf(name: string): number {
    return this.names.indexOf(name);
  }

  shareThrough(slots: Float64Array): void {
    this.slots = slots;
  }

  /** The calls that follow are for records of this partition. */
  readFrom({ topic, partition }: { readonly topic: string; readonly partition: number }): void {
    this.slots[TOPIC] = this.topics.indexOf(topic);
    this.slots[PARTITION] = partition;
  }

  enter(id: number, offset: number): void {
    const { slots } = this;
    slots[COUNT]++;
    slots[NAME] = id;
    slots[OFFSET] = offset;
  }

  leave(): void {
    this.slots[NAME] = NO_CALL;
  }

  /** The call that another thread is in, if any. `count` differs from one call to the next. */
  callIn(slots: Float64Array): { count: number; name: string; record: string } | undefined {
    const [count, id, topic, partition, offset] = slots;
    if (id === NO_CALL) return undefined;
    return { count, name: this.names[id], record: `offset ${offset} of ${this.topics[topic]}[${partition}]` };
  }
}
