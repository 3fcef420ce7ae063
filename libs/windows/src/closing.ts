import { WindowGrid } from './window-grid';
import type { WindowSpec } from './window-spec';

/** `[start, end)` for a tumbling or hopping window; `[first event, last event]` for a session. */
export interface TimeWindow {
  readonly startMs: number;
  readonly endMs: number;
}

/**
 * The first stream time at which a window refuses events. When the watermark gets there, the window is complete.
 * A session's end is its last event, and is included: hence the extra millisecond.
 */
export function closesAtMs(spec: WindowSpec, endMs: number): number {
  return spec.kind === 'fixed' ? endMs + spec.graceMs : endMs + spec.gapMs + spec.graceMs + 1;
}

/** Every window that ends at or before this time has closed by `watermarkMs`. */
export function completeUntilMs(spec: WindowSpec, watermarkMs: number): number {
  const latestEndMs = watermarkMs - closesAtMs(spec, 0);
  return spec.kind === 'fixed' ? new WindowGrid(spec).lastEndMs(latestEndMs) : latestEndMs;
}
