import type { WindowPast, WindowSpec } from './window-spec';

/** A table's shapes and graces, each with the stretch of time that it holds for. */
export class Eras<Spec extends WindowSpec> {
  readonly shapes: readonly { readonly spec: Spec; readonly fromMs: number; readonly untilMs: number }[];
  private readonly graces: WindowPast['graces'];

  constructor(spec: Spec, past: WindowPast<Spec> = { shapes: [], graces: [] }) {
    this.shapes = [...past.shapes, { spec, untilMs: Infinity }].map((shape, index) => {
      return { ...shape, fromMs: index === 0 ? -Infinity : past.shapes[index - 1].untilMs };
    });
    this.graces = [...past.graces, { graceMs: spec.graceMs, untilMs: Infinity }];
  }

  shapeIndexAt(timeMs: number): number {
    let index = this.shapes.length - 1;
    while (timeMs < this.shapes[index].fromMs) index--;
    return index;
  }

  graceMs(endMs: number): number {
    let index = this.graces.length - 1;
    while (index > 0 && endMs <= this.graces[index - 1].untilMs) index--;
    return this.graces[index].graceMs;
  }

  /** The first stream time at which every window that ends at or before `endMs` is past its grace. */
  graceOverAtMs(endMs: number): number {
    let overAtMs = -Infinity;
    for (const { graceMs, untilMs } of this.graces) {
      overAtMs = Math.max(overAtMs, Math.min(endMs, untilMs) + graceMs);
      if (endMs <= untilMs) break;
    }
    return overAtMs;
  }

  /** Every window that ends at or before the returned time is at least its grace behind `timeMs`. */
  graceOverUntilMs(timeMs: number): number {
    const index = this.graces.findIndex(({ graceMs, untilMs }) => timeMs - graceMs < untilMs);
    return Math.max(timeMs - this.graces[index].graceMs, index === 0 ? -Infinity : this.graces[index - 1].untilMs);
  }
}
