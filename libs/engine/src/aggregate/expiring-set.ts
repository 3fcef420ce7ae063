import { Cells } from '@windrow/aggregates';
import type { ByteReader, ByteWriter } from '@windrow/bytes';
import type { StateMap, TaskState } from '@windrow/state';
import type { Keeper, Settling, VisitorPlace } from './table';

/** Keys that are remembered until the watermark reaches a time of their own. The stored value is that time. */
export class ExpiringSet implements Keeper {
  readonly state: StateMap;
  private times = new Cells();

  constructor(
    task: TaskState<unknown>,
    name: string,
    readonly visitorIn: VisitorPlace,
  ) {
    this.state = task.map(name, this);
  }

  get memoryBytes(): number {
    return this.times.memoryBytes;
  }

  add(slot: number, untilMs: number): void {
    this.times.reserve(slot + 1);
    this.times.set(slot, untilMs);
    this.state.put(slot);
  }

  settle(slot: number, { watermarkMs }: Settling): void {
    if (this.state.has(slot) && this.dueMs(slot) <= watermarkMs) this.state.delete(slot);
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

  forget(): void {
    this.times = new Cells();
  }
}
