import { ByteReader, ByteWriter } from '@windrow/bytes';
import type { Flush, KeyedState } from '@windrow/plan';
import type { StateMap, TaskState } from '@windrow/state';

/** A larger value stays an object, since packing it again for every event would take too long. */
const MAX_PACKED_OBJECT_BYTES = 4096;
/** What a string takes beside its characters, and its slot. */
const PACKED_BYTES = 40;

export interface ObjectKind<V extends object> {
  read(reader: ByteReader): V;
  write(value: V, writer: ByteWriter): void;
  dueMs(value: V): number;
  /** Roughly what the value takes on the heap. */
  memoryBytes(value: V): number;
  /** Returns what to keep, which is `value` itself if nothing in it has expired. */
  expire(value: V, watermarkMs: number): V | undefined;
  /** Called at a flush for each value set since the last commit. Values must then never be changed in place. */
  changed?(key: ByteReader, value: V, committed: V | undefined, flush: Flush): void;
  readonly reconcile?: KeyedState['reconcile'];
}

/**
 * A map of plain objects, for state that is too irregular for typed arrays. Its keys start with the visitor.
 * Small values are held as latin1 strings of their stored bytes: a fifth of the memory, and nothing for the collector to trace.
 */
export class ObjectMap<V extends object> implements KeyedState {
  readonly map: StateMap;
  readonly visitorIn = 'first';
  readonly reconcile: KeyedState['reconcile'];
  memoryBytes = 0;
  private values: (V | string | undefined)[] = [];
  private sizes: number[] = [];
  private duesMs: number[] = [];
  /** What the slots that were set held at the last commit. */
  private readonly committed = new Map<number, V | string | undefined>();
  private readonly scratch = new ByteWriter();

  constructor(
    task: TaskState<unknown>,
    name: string,
    private readonly kind: ObjectKind<V>,
  ) {
    this.map = task.map(name, this);
    this.reconcile = kind.reconcile;
  }

  slotOf(write: (key: ByteWriter) => void): number {
    write(this.scratch.reset());
    return this.map.slotOfWritten(this.scratch);
  }

  /** The value may be a copy, so a change to it must be `set`. */
  get(slot: number): V | undefined {
    return this.unpack(this.values[slot]);
  }

  set(slot: number, value: V): void {
    if (this.kind.changed && !this.committed.has(slot)) this.committed.set(slot, this.values[slot]);
    this.hold(slot, value);
    this.map.put(slot);
  }

  flush(slot: number, flush: Flush): void {
    const { map, kind, committed } = this;
    if (!map.has(slot)) return;
    const value = this.get(slot) as V;
    if (committed.has(slot)) kind.changed?.(map.keyOf(slot), value, this.unpack(committed.get(slot)), flush);
    committed.delete(slot);
    const kept = kind.expire(value, flush.watermarkMs);
    if (kept !== value) this.hold(slot, kept);
    if (kept === undefined) map.delete(slot);
  }

  read(slot: number, reader: ByteReader): void {
    this.hold(slot, this.kind.read(reader));
  }

  write(slot: number, writer: ByteWriter): void {
    const held = this.values[slot] as V | string;
    if (typeof held === 'string') writer.text(held, 'latin1');
    else this.kind.write(held, writer);
  }

  dueMs(slot: number): number {
    const held = this.values[slot] as V | string;
    return typeof held === 'string' ? this.duesMs[slot] : this.kind.dueMs(held);
  }

  clear(): void {
    this.values = [];
    this.sizes = [];
    this.duesMs = [];
    this.memoryBytes = 0;
  }

  private hold(slot: number, value: V | undefined): void {
    const { kind, values, sizes, duesMs, scratch } = this;
    while (values.length <= slot) {
      values.push(undefined);
      sizes.push(0);
      duesMs.push(Infinity);
    }
    let size = value === undefined ? 0 : kind.memoryBytes(value);
    if (value === undefined || size > MAX_PACKED_OBJECT_BYTES) {
      values[slot] = value;
    } else {
      kind.write(value, scratch.reset());
      values[slot] = scratch.bytes.toString('latin1', 0, scratch.length);
      duesMs[slot] = kind.dueMs(value);
      size = PACKED_BYTES + scratch.length;
    }
    this.memoryBytes += size - sizes[slot];
    sizes[slot] = size;
  }

  private unpack(held: V | string | undefined): V | undefined {
    if (typeof held !== 'string') return held;
    const { bytes, length } = this.scratch.reset().text(held, 'latin1');
    return this.kind.read(new ByteReader(bytes, 0, length));
  }
}
