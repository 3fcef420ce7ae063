import { addExact, type Exact, type Value, type ValueType } from '@windrow/events';
import type { Sketch, SketchFormat } from './sketches/sketch';

const BOX_BYTES = 32;
/** What a sketch's objects take beside its contents. */
const SKETCH_BYTES = 128;

/** A sketch is set and got as its encoded text. It is an object from its first use as a sketch on. */
type Box = string | bigint | Sketch;

/** The values of many rows, side by side in one typed array: a row is one cache line, and no work for the collector. */
export class Cells {
  /** NaN is null, and Infinity stands for text, a wide number or a sketch, which is in `boxes`. */
  private numbers = new Float64Array(16);
  private length = 0;
  /** As long as it must be to hold the last box, and so empty for a table of plain numbers. */
  private readonly boxes: (Box | undefined)[] = [];
  private boxedBytes = 0;

  get memoryBytes(): number {
    return (this.length + this.boxes.length) * Float64Array.BYTES_PER_ELEMENT + this.boxedBytes;
  }

  /** Makes room for the cells before `end`. */
  reserve(end: number): void {
    this.length = Math.max(this.length, end);
    if (end <= this.numbers.length) return;
    const grown = new Float64Array(Math.max(end, 2 * this.numbers.length));
    grown.set(this.numbers);
    this.numbers = grown;
  }

  /** Makes room for `count` more cells, and returns where they start. */
  append(count: number): number {
    this.reserve(this.length + count);
    return this.length - count;
  }

  /** Brings a run of up to 16 cells into the core's cache. Store the result, or the compiler drops the reads. */
  warm(firstAt: number, lastAt: number): number {
    return this.numbers[firstAt] + this.numbers[(firstAt + lastAt) >> 1] + this.numbers[lastAt];
  }

  get(at: number): Value {
    const number = this.numbers[at];
    if (Number.isFinite(number)) return number;
    if (number !== Infinity) return null;
    const box = this.boxes[at] as Box;
    return typeof box === 'object' ? box.encode() : box;
  }

  set(at: number, value: Value | Sketch): void {
    if (this.numbers[at] === Infinity) this.boxedBytes -= bytesOf(this.boxes[at] as Box);
    if (typeof value === 'number' || value === null) {
      if (this.numbers[at] === Infinity) this.boxes[at] = undefined;
      this.numbers[at] = value ?? NaN;
    } else {
      this.numbers[at] = Infinity;
      while (this.boxes.length < at) this.boxes.push(undefined);
      this.boxes[at] = value;
      this.boxedBytes += bytesOf(value);
    }
  }

  increase(at: number, amount: Exact): void {
    const sum = typeof amount === 'number' ? this.numbers[at] + amount : Infinity;
    if (Math.abs(sum) <= Number.MAX_SAFE_INTEGER) this.numbers[at] = sum;
    else this.set(at, addExact(this.get(at) as Exact, amount));
  }

  /** Undefined if the cell is null. Only the methods below may change it, since they keep count of its memory. */
  sketchAt<Made extends Sketch>(at: number, format: SketchFormat<Made>): Made | undefined {
    if (this.numbers[at] !== Infinity) return undefined;
    const box = this.boxes[at];
    if (typeof box === 'string') this.set(at, format.decode(box));
    return this.boxes[at] as Made;
  }

  addToSketch(at: number, format: SketchFormat, value: NonNullable<Value>, type: ValueType): void {
    const sketch = this.sketchAt(at, format) ?? this.beginSketch(at, format);
    const before = sketch.bytes;
    sketch.add(value, type);
    this.boxedBytes += sketch.bytes - before;
  }

  mergeSketches(at: number, format: SketchFormat, otherAt: number): void {
    const other = this.sketchAt(otherAt, format);
    if (other === undefined) return;
    const sketch = this.sketchAt(at, format) ?? this.beginSketch(at, format);
    const before = sketch.bytes;
    sketch.merge(other);
    this.boxedBytes += sketch.bytes - before;
  }

  private beginSketch(at: number, format: SketchFormat): Sketch {
    const sketch = format.decode(null);
    this.set(at, sketch);
    return sketch;
  }
}

function bytesOf(box: Box): number {
  if (typeof box === 'object') return SKETCH_BYTES + box.bytes;
  return BOX_BYTES + (typeof box === 'string' ? box.length : 0);
}
