import { type ByteReader, type ByteWriter, readScalar, writeScalar } from '@windrow/bytes';
import type { Value } from '@windrow/events';
import type { JoinPlan } from '../table-plan';

/**
 * One visitor's touches for one join, as far as they may still be picked. Times must never fall from call to call.
 *
 *   stored = count:varint, (timeMs:zigzag, value:scalar)...
 */
export class Touches {
  private readonly timesMs: number[] = [];
  private readonly values: NonNullable<Value>[] = [];
  /** Those before this index are too old. */
  private oldest = 0;

  constructor(private readonly join: Pick<JoinPlan, 'pick' | 'withinMs'>) {}

  add(timeMs: number, value: NonNullable<Value>): void {
    const { timesMs, values } = this;
    const isLast = this.join.pick === 'last';
    const newest = timesMs.length - 1;
    if (newest >= 0 && timesMs[newest] === timeMs) {
      if (isLast ? value > values[newest] : value < values[newest]) values[newest] = value;
      return;
    }
    const at = isLast ? (this.oldest = 0) : newest + 1;
    timesMs[at] = timeMs;
    values[at] = value;
  }

  /** The value for an event of this time, once all touches up to it have been added. */
  valueAt(timeMs: number): Value {
    const { timesMs } = this;
    while (this.oldest < timesMs.length && timeMs - timesMs[this.oldest] > this.join.withinMs) this.oldest++;
    return this.oldest < timesMs.length ? this.values[this.oldest] : null;
  }

  read(reader: ByteReader): void {
    for (let left = reader.varint(); left > 0; left--)
      this.add(reader.zigzag(), readScalar(reader) as NonNullable<Value>);
  }

  /** Writes what events from `timeMs` on may need, and returns how many touches that is. */
  write(timeMs: number, writer: ByteWriter): number {
    const { timesMs, values } = this;
    this.valueAt(timeMs);
    // Of several touches in a row with one value, the last gives that value for longest.
    const needed = [...values.keys()].filter((index) => index >= this.oldest && values[index] !== values[index + 1]);
    writer.varint(needed.length);
    for (const index of needed) writeScalar(writer.zigzag(timesMs[index]), values[index]);
    return needed.length;
  }
}
