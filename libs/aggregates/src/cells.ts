import { addExact, type Exact, type Value } from '@windrow/events';

const BOX_BYTES = 32;

/** The values of many rows, side by side in one typed array: a row is one cache line, and no work for the collector. */
export class Cells {
  /** NaN is null, and Infinity stands for text or a wide number, which is in `boxes`. */
  private numbers = new Float64Array(16);
  private length = 0;
  /** As long as it must be to hold the last box, and so empty for a table of plain numbers. */
  private readonly boxes: (string | bigint | undefined)[] = [];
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
    return number === Infinity ? (this.boxes[at] as string | bigint) : null;
  }

  set(at: number, value: Value): void {
    if (this.numbers[at] === Infinity) this.boxedBytes -= bytesOf(this.boxes[at] as string | bigint);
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
}

function bytesOf(box: string | bigint): number {
  return BOX_BYTES + (typeof box === 'string' ? box.length : 0);
}
