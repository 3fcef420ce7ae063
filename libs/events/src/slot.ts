/** One step of a path: a key, which in an array is an index, or the first element whose `key` has this `value`. */
export type PathStep = string | { readonly key: string; readonly value: string };

export interface Selector {
  /** Each element is scanned into `probe`, until its `key` has `value`. That one is scanned into `element`. */
  readonly probe: Slot;
  readonly key: Slot;
  readonly value: Buffer;
  readonly element: Slot;
}

/** A key that the scanner looks for, the keys that it looks for inside that key's value, and what it last found. */
export class Slot {
  /** The value's JSON, quotes included. The range is empty when the value is absent, null or the empty string. */
  start = 0;
  end = 0;
  /** Whether the value is a string of ASCII without escapes, which can be used where it lies. */
  isPlainString = false;

  readonly children: Slot[] = [];
  /** For a value that is an array. */
  readonly selectors: Selector[] = [];
  /** Whether anything inside the value is watched. */
  looksInside = false;
  /** Whether the value is an array or a string that the scanner has yet to look inside. */
  isPending = false;
  /** The child that last came first, and the sibling that last followed this slot. They are only guesses. */
  firstSeen: Slot | undefined;
  nextSeen: Slot | undefined;

  /** The length of the label, `"key":`, which is how nearly every producer writes the key. */
  readonly labelBytes: number;
  /** The label as 32-bit words. The last one ends where the label ends, so it may overlap the one before. */
  private readonly labelWords: number[] = [];
  private readonly key: number[];

  constructor(readonly name = '') {
    this.key = [...Buffer.from(name)];
    const label = Buffer.from(`${JSON.stringify(name)}:`.padEnd(4));
    this.labelBytes = label.length;
    for (let at = 0; at < label.length; at += 4) {
      this.labelWords.push(label.readInt32LE(Math.min(at, label.length - 4)));
    }
  }

  get isEmpty(): boolean {
    return this.start === this.end;
  }

  /** The slot at the end of a path from here, added if it is new. */
  watch(path: readonly PathStep[]): Slot {
    return path.reduce<Slot>((parent, step) => parent.watchStep(step), this);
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
      if (child.looksInside) child.clearInside();
    }
  }

  clearInside(): void {
    this.clearChildren();
    for (const { element } of this.selectors) {
      element.start = element.end = 0;
      element.clearInside();
    }
  }

  private watchStep(step: PathStep): Slot {
    this.looksInside = true;
    if (typeof step === 'string') {
      const known = this.children.find(({ name }) => name === step);
      return known ?? this.children[this.children.push(new Slot(step)) - 1];
    }
    const value = Buffer.from(step.value);
    const known = this.selectors.find((it) => it.key.name === step.key && it.value.equals(value));
    if (known !== undefined) return known.element;
    const [probe, element] = [new Slot(), new Slot()];
    this.selectors.push({ probe, key: probe.watch([step.key]), value, element });
    return element;
  }
}
