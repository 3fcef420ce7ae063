import { type ByteReader, ByteWriter } from '@windrow/bytes';
import type { SlotValues, StateMap, TaskState } from '@windrow/state';
import type { Keeper, Settling } from './table';

export interface ObjectKind<V> {
  read(reader: ByteReader): V;
  write(value: V, writer: ByteWriter): void;
  dueMs(value: V): number;
  /** Roughly what the value takes on the heap. */
  memoryBytes(value: V): number;
  /** Returns what to keep. */
  settle(value: V, key: Buffer, settling: Settling): V | undefined;
}

/** A map of plain objects, for state that is too irregular for typed arrays. Its keys start with the visitor. */
export class ObjectMap<V> implements Keeper, SlotValues {
  readonly state: StateMap;
  readonly visitorIn = 'first';
  memoryBytes = 0;
  private values: (V | undefined)[] = [];
  private sizes: number[] = [];
  private readonly scratch = new ByteWriter();

  constructor(
    task: TaskState<unknown>,
    name: string,
    private readonly kind: ObjectKind<V>,
  ) {
    this.state = task.map(name, this);
  }

  /** The slot of the key that `write` writes. */
  slotOf(write: (key: ByteWriter) => void): number {
    write(this.scratch.reset());
    return this.state.slotOfWritten(this.scratch);
  }

  get(slot: number): V | undefined {
    return this.values[slot];
  }

  /** Undefined deletes. A value that was changed in place must be set again. */
  set(slot: number, value: V | undefined): void {
    this.hold(slot, value);
    if (value === undefined) this.state.delete(slot);
    else this.state.put(slot);
  }

  settle(slot: number, settling: Settling): void {
    if (this.state.has(slot))
      this.set(slot, this.kind.settle(this.values[slot] as V, this.state.keyOf(slot), settling));
  }

  read(slot: number, reader: ByteReader): void {
    this.hold(slot, this.kind.read(reader));
  }

  write(slot: number, writer: ByteWriter): void {
    this.kind.write(this.values[slot] as V, writer);
  }

  dueMs(slot: number): number {
    return this.kind.dueMs(this.values[slot] as V);
  }

  forget(): void {
    this.values = [];
    this.sizes = [];
    this.memoryBytes = 0;
  }

  private hold(slot: number, value: V | undefined): void {
    while (this.values.length <= slot) this.sizes[this.values.push(undefined) - 1] = 0;
    const size = value === undefined ? 0 : this.kind.memoryBytes(value);
    this.memoryBytes += size - this.sizes[slot];
    this.sizes[slot] = size;
    this.values[slot] = value;
  }
}
