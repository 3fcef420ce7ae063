import { ByteReader, ByteWriter, type KeyList, skipScalar } from '@windrow/bytes';
import type { Flush, KeyedState } from '@windrow/plan';
import type { StateMap, TaskState } from '@windrow/state';
import { Arrivals } from './arrivals';
import type { KeptEvent } from './fold';

export const PAGE_MS = 3_600_000;

/** The numbers that each slot has. They count the arrivals too. */
const [EVENTS, BYTES, OWNER] = [0, 1, 2];
const STRIDE = 3;
const NONE = -1;
/** A slot's numbers, and what its two strings take beside their characters. */
const SLOT_BYTES = 4 * STRIDE + 48;

interface Rules {
  /** When the page of this hour can get no more events. */
  closesAtMs(hour: number): number;
  flush(slot: number, flush: Flush): void;
}

/**
 * A page has one visitor's events of one hour, and the carry that the fold begins the hour with.
 *
 *   key    = visitor:scalar, hour since 1970:zigzag
 *   value  = events:varint, carry:sized, event...       in order of arrival
 *   event  = ms into the hour:varint, roles:varint, data:sized
 */
export class Pages implements KeyedState {
  readonly map: StateMap;
  readonly visitorIn = 'first';
  keptEvents = 0;
  private numbers = new Int32Array(16 * STRIDE);
  private carries: string[] = [];
  private events: string[] = [];
  private heldBytes = 0;
  private arrivals = new Arrivals();
  private readonly event = new ByteWriter();
  private pagesWithArrivals = 0;

  constructor(
    task: TaskState<unknown>,
    name: string,
    private readonly rules: Rules,
  ) {
    this.map = task.map(name, this);
  }

  get memoryBytes(): number {
    return this.heldBytes + this.events.length * SLOT_BYTES + this.arrivals.memoryBytes;
  }

  hourOf(slot: number): number {
    const key = this.map.keyOf(slot);
    skipScalar(key);
    return key.zigzag();
  }

  eventCount(slot: number): number {
    return this.numbers[slot * STRIDE + EVENTS];
  }

  byteLength(slot: number): number {
    return this.numbers[slot * STRIDE + BYTES];
  }

  carry(slot: number): string {
    return this.carries[slot];
  }

  /** Whether all its events are arrivals, so that it has no carry yet. */
  isNew(slot: number): boolean {
    return this.events[slot] === '';
  }

  /** What `beginArrivals` was given. Undefined for a page without arrivals. */
  ownerOf(slot: number): number | undefined {
    const owner = this.numbers[slot * STRIDE + OWNER];
    return owner === NONE ? undefined : owner;
  }

  create(slot: number): void {
    this.hold(slot, 0, '', '');
    this.map.put(slot);
  }

  beginArrivals(slot: number, owner: number): void {
    this.numbers[slot * STRIDE + OWNER] = owner;
    this.pagesWithArrivals++;
    this.keptEvents += this.eventCount(slot);
    this.map.put(slot);
  }

  append(slot: number, timeMs: number, roles: number, data: ByteWriter): void {
    const event = this.event
      .reset()
      .varint(timeMs - hourOf(timeMs) * PAGE_MS)
      .varint(roles);
    this.arrivals.add(slot, event.varint(data.length).rawFrom(data, 0, data.length));
    this.keptEvents++;
    this.numbers[slot * STRIDE + EVENTS]++;
    this.numbers[slot * STRIDE + BYTES] += event.length;
  }

  /** Brings the numbers of the pages that were just looked up into the core's cache, with the misses overlapping. */
  warm({ count, slots, scratch }: KeyList): void {
    const { numbers } = this;
    const last = numbers.length - 1;
    for (let index = 0; index < count; index++) scratch[index] = numbers[Math.min(slots[index] * STRIDE, last)];
  }

  /** Puts the page's events in `text`, and lists them in order of arrival. */
  open(slot: number, text: ByteWriter): { earlier: KeptEvent[]; arrived: KeptEvent[] } {
    const storedBytes = text.reset().text(this.events[slot], 'latin1').length;
    if (this.ownerOf(slot) !== undefined) this.arrivals.copy(slot, text);
    const startMs = this.hourOf(slot) * PAGE_MS;
    return {
      earlier: readEvents(new ByteReader(text.bytes, 0, storedBytes), startMs),
      arrived: readEvents(new ByteReader(text.bytes, storedBytes, text.length), startMs),
    };
  }

  /** Makes the arrivals part of the page. `text` must still begin with what `open` put there. */
  close(slot: number, carry: string, text: ByteWriter): void {
    if (this.ownerOf(slot) !== undefined && --this.pagesWithArrivals === 0) {
      this.arrivals = new Arrivals();
      this.keptEvents = 0;
    }
    this.hold(slot, this.eventCount(slot), carry, text.bytes.toString('latin1', 0, this.byteLength(slot)));
    this.map.put(slot);
  }

  delete(slot: number): void {
    this.hold(slot, 0, '', '');
    this.map.delete(slot);
  }

  flush(slot: number, flush: Flush): void {
    if (this.map.has(slot)) this.rules.flush(slot, flush);
  }

  dueMs(slot: number): number {
    return this.rules.closesAtMs(this.hourOf(slot));
  }

  read(slot: number, reader: ByteReader): void {
    const [count, carry] = [reader.varint(), reader.sizedText('latin1')];
    this.hold(slot, count, carry, reader.bytes.toString('latin1', reader.position, reader.end));
  }

  write(slot: number, writer: ByteWriter): void {
    writer.varint(this.eventCount(slot)).sizedText(this.carries[slot], 'latin1').text(this.events[slot], 'latin1');
  }

  clear(): void {
    this.numbers = new Int32Array(16 * STRIDE);
    this.carries = [];
    this.events = [];
    this.heldBytes = 0;
  }

  private hold(slot: number, count: number, carry: string, stored: string): void {
    const { carries, events, numbers } = this;
    while (events.length <= slot) {
      events.push('');
      carries.push('');
    }
    if (numbers.length < events.length * STRIDE)
      (this.numbers = new Int32Array(2 * events.length * STRIDE)).set(numbers);
    this.heldBytes += carry.length + stored.length - carries[slot].length - events[slot].length;
    carries[slot] = carry;
    events[slot] = stored;
    const at = slot * STRIDE;
    this.numbers[at + EVENTS] = count;
    this.numbers[at + BYTES] = stored.length;
    this.numbers[at + OWNER] = NONE;
  }
}

export function hourOf(timeMs: number): number {
  return Math.floor(timeMs / PAGE_MS);
}

function readEvents(reader: ByteReader, startMs: number): KeptEvent[] {
  const events: KeptEvent[] = [];
  while (!reader.done) {
    const timeMs = startMs + reader.varint();
    const roles = reader.varint();
    events.push({ timeMs, roles, start: reader.skip(reader.varint()), end: reader.position });
  }
  return events;
}
