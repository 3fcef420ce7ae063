import { MAX_STATE_BYTES } from '@windrow/code';
import type { EventBatch } from '@windrow/events';
import type { SessionWindows } from '@windrow/windows';
import { KeptText } from '../kept-text';
import type { SketchSizes } from '../sketches/sketch-sizes';
import type { TablePlan } from '../table-plan';
import { NO_SESSION, type SessionLists } from './session-lists';

/** This limit is per session. A visitor may have many open, and they are read and stored together. */
export const MAX_SESSION_TEXT_BYTES = 256 << 10;

// These limits are per key. Each event walks the key's sessions, and a commit that changes one stores them all.
const MAX_OPEN_SESSIONS = 10_000;
const MAX_OPEN_BYTES = 64 << 20;
/** This includes closed sessions that await the watermark, which a stuck input partition can delay indefinitely. */
const MAX_HELD_BYTES = 128 << 20;

/** Bounds one key's sessions. The event's stream time decides which are open, so commit timing cannot matter. */
export class SessionLimits {
  private readonly text: KeptText;
  /** With fewer sessions than this, one more event breaks no limit. */
  private readonly harmlessSessions: number;
  /** The most that the states and results of a session's custom aggregates take. */
  private readonly customBytes: number;

  constructor(
    table: TablePlan,
    private readonly batch: EventBatch,
    private readonly sessions: SessionLists,
    private readonly windows: SessionWindows,
    private readonly sketches: SketchSizes,
  ) {
    this.text = new KeptText(table, batch, MAX_SESSION_TEXT_BYTES, Infinity);
    this.customBytes = 2 * MAX_STATE_BYTES * table.columns.filter(({ custom }) => custom).length;
    const fullBytes =
      sessions.emptyBytes +
      this.customBytes +
      sketches.maxRowBytes +
      (this.text.columns.length > 0 ? MAX_SESSION_TEXT_BYTES : 0);
    this.harmlessSessions = Math.min(MAX_OPEN_SESSIONS, Math.floor(MAX_OPEN_BYTES / fullBytes));
  }

  /** Why the slot's sessions have no room for the event, if they have none. A late event needs none. */
  rejection(slot: number, row: number): string | undefined {
    const { sessions, windows } = this;
    if (!sessions.hasAtLeast(slot, this.harmlessSessions)) return undefined;
    const [timeMs, streamTimeMs] = [this.batch.timesMs[row], this.batch.streamTimesMs[row]];
    let [open, openBytes, heldBytes, joinsOne] = [0, 0, 0, false];
    for (let session = sessions.first(slot); session !== NO_SESSION; session = sessions.next(session)) {
      const [bounds, bytes] = [sessions.boundsOf(session), sessions.bytesOf(session)];
      heldBytes += bytes;
      if (streamTimeMs >= windows.closesAtMs(bounds)) continue;
      open++;
      openBytes += bytes;
      joinsOne ||= windows.joins(bounds, timeMs, streamTimeMs);
    }
    if (!joinsOne && streamTimeMs >= windows.closesAtMs(windows.alone(timeMs))) return undefined;

    const addedBytes =
      this.text.bytes(row) + this.customBytes + this.sketches.eventBytes + (joinsOne ? 0 : sessions.emptyBytes);
    if (addedBytes === 0) return undefined;
    const atLimit = (limit: string): string => `The visitor is at the limit of ${limit}.`;
    if (!joinsOne && open >= MAX_OPEN_SESSIONS) return atLimit(`${MAX_OPEN_SESSIONS} open sessions within the grace`);
    if (openBytes + addedBytes > MAX_OPEN_BYTES)
      return atLimit(`${MAX_OPEN_BYTES} bytes of open sessions within the grace`);
    if (heldBytes + addedBytes > MAX_HELD_BYTES)
      return atLimit(`${MAX_HELD_BYTES} bytes of sessions that the watermark has not passed`);
    return undefined;
  }
}
