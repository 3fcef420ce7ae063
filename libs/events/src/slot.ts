/** A key that the scanner looks for, the keys that it looks for inside that key's value, and what it last found. */
export class Slot {
  /** The value's JSON, quotes included. The range is empty when the value is absent, null or the empty string. */
  start = 0;
  end = 0;
  /** Whether the value is a string of ASCII without escapes, which can be used where it lies. */
  isPlainString = false;

  readonly children: Slot[] = [];
  /** The child that last came first, and the sibling that last followed this slot. They are only guesses. */
  firstSeen: Slot | undefined;
  nextSeen: Slot | undefined;

  /** The length of the label, `"key":`, which is how nearly every producer writes the key. */
  readonly labelBytes: number;
  /** The label as 32-bit words. The last one ends where the label ends, so it may overlap the one before. */
  private readonly labelWords: number[] = [];
  private readonly key: number[];

  constructor(key: string) {
    this.key = [...Buffer.from(key)];
    const label = Buffer.from(`${JSON.stringify(key)}:`.padEnd(4));
    this.labelBytes = label.length;
    for (let at = 0; at < label.length; at += 4) {
      this.labelWords.push(label.readInt32LE(Math.min(at, label.length - 4)));
    }
  }

  get isEmpty(): boolean {
    return this.start === this.end;
  }

  /** The child for a key, added if it is new. */
  watch(key: string): Slot {
    const bytes = Buffer.from(key);
    const child = this.child(bytes, 0, bytes.length) ?? new Slot(key);
    if (!this.children.includes(child)) this.children.push(child);
    return child;
  }

  child(bytes: Uint8Array, start: number, end: number): Slot | undefined {
    const { children } = this;
    const length = end - start;
    for (let index = 0; index < children.length; index++) {
      const { key } = children[index];
      if (key.length !== length) continue;
      let same = 0;
      while (same < length && key[same] === bytes[start + same]) same++;
      if (same === length) return children[index];
    }
    return undefined;
  }

  isLabelAt(words: DataView, at: number, end: number): boolean {
    const { labelWords, labelBytes } = this;
    if (at + labelBytes > end) return false;
    const last = labelWords.length - 1;
    for (let index = 0; index < last; index++) {
      if (words.getInt32(at + 4 * index, true) !== labelWords[index]) return false;
    }
    return words.getInt32(at + labelBytes - 4, true) === labelWords[last];
  }

  clearChildren(): void {
    const { children } = this;
    for (let index = 0; index < children.length; index++) {
      const child = children[index];
      child.start = child.end = 0;
      if (child.children.length > 0) child.clearChildren();
    }
  }
}
