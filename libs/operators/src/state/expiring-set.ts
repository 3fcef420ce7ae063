import { Cells } from '@windrow/aggregates';
import type { ByteReader, ByteWriter } from '@windrow/bytes';
import { type Flush, type KeyedState, underGrace, type VisitorPlace } from '@windrow/plan';
import type { StateMap, TaskState } from '@windrow/state';

/** Keys that are remembered until the watermark reaches a time of their own. The stored value is that time. */
export class ExpiringSet implements KeyedState {
  readonly map: StateMap;
  private times = new Cells();

  constructor(
    task: TaskState<unknown>,
    name: string,
    readonly visitorIn: VisitorPlace,
    readonly reconcile?: KeyedState['reconcile'],
  ) {
    this.map = task.map(name, this);
  }

  get memoryBytes(): number {
    return this.times.memoryBytes;
  }

  add(slot: number, untilMs: number): void {
    this.times.reserve(slot + 1);
    this.times.set(slot, untilMs);
    this.map.put(slot);
  }

  flush(slot: number, { watermarkMs }: Flush): void {
    if (this.map.has(slot) && this.dueMs(slot) <= watermarkMs) this.map.delete(slot);
  }

  endGrace(slot: number, graceMs: number): void {
    this.times.set(slot, underGrace(this.dueMs(slot), graceMs));
  }

  dueMs(slot: number): number {
    return this.times.get(slot) as number;
  }

  read(slot: number, reader: ByteReader): void {
    this.times.reserve(slot + 1);
    this.times.set(slot, reader.varint());
  }

  write(slot: number, writer: ByteWriter): void {
    writer.varint(this.dueMs(slot));
  }

  clear(): void {
    this.times = new Cells();
  }
}
