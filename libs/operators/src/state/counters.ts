import { Cells } from '@windrow/aggregates';
import type { ByteReader, ByteWriter } from '@windrow/bytes';
import { type Flush, type KeyedState, underGrace } from '@windrow/plan';
import type { StateMap, TaskState } from '@windrow/state';

/**
 * Counts under keys that start with the visitor. Each is kept until it is back at zero, or until the watermark reaches a
 * time of its own.
 *
 *   value = count:zigzag, untilMs:varint
 */
export class Counters implements KeyedState {
  readonly map: StateMap;
  readonly visitorIn = 'first';
  private cells = new Cells();

  constructor(task: TaskState<unknown>, name: string) {
    this.map = task.map(name, this);
  }

  get memoryBytes(): number {
    return this.cells.memoryBytes;
  }

  get(slot: number): number {
    return this.map.has(slot) ? (this.cells.get(2 * slot) as number) : 0;
  }

  set(slot: number, count: number, untilMs: number): void {
    this.hold(slot, count, untilMs);
    this.map.put(slot);
  }

  flush(slot: number, { watermarkMs }: Flush): void {
    if (this.map.has(slot) && (this.get(slot) === 0 || this.dueMs(slot) <= watermarkMs)) this.map.delete(slot);
  }

  endGrace(slot: number, graceMs: number): void {
    this.hold(slot, this.get(slot), underGrace(this.dueMs(slot), graceMs));
  }

  dueMs(slot: number): number {
    return this.cells.get(2 * slot + 1) as number;
  }

  read(slot: number, reader: ByteReader): void {
    this.hold(slot, reader.zigzag(), reader.varint());
  }

  write(slot: number, writer: ByteWriter): void {
    writer.zigzag(this.cells.get(2 * slot) as number).varint(this.dueMs(slot));
  }

  clear(): void {
    this.cells = new Cells();
  }

  private hold(slot: number, count: number, untilMs: number): void {
    this.cells.reserve(2 * slot + 2);
    this.cells.set(2 * slot, count);
    this.cells.set(2 * slot + 1, untilMs);
  }
}
