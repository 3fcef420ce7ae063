import { systemClock, UnavailableError } from '@windrow/runtime';
import { eventsRead } from './flow';
import type { Site } from './site';

export const CALM_EVENTS_PER_SECOND = 2000;
const EVENTS_PER_SECOND = { min: 500, max: 20_000 };
/** About what a fault takes, with its recovery and with the lanes overlapping. */
const SECONDS_PER_FAULT = 5;
/** With more than this on its way to Postgres the traffic thins out, or a slow machine would never catch up. */
const MAX_BACKLOG_EVENTS = 100_000;
const LOOK_EVERY_MS = 1000;

export interface Tally {
  readonly eventsSent: number;
  readonly eventsToCome: number;
  readonly faultsToCome: number;
}

/** How fast the input is written. */
export class Pace {
  eventsPerSecond = CALM_EVENTS_PER_SECOND;

  /** Spreads the events to come over the faults to come until `over` aborts, and then ends the traffic. */
  async follow(site: Site, tally: () => Tally, over: AbortSignal): Promise<void> {
    let read = 0;
    while (!over.aborted) {
      try {
        read = await eventsRead(site);
      } catch (error) {
        if (!(error instanceof UnavailableError)) throw error;
      }
      const { eventsSent, eventsToCome, faultsToCome } = tally();
      const even = eventsToCome / (SECONDS_PER_FAULT * Math.max(1, faultsToCome));
      const wanted = eventsSent - read > MAX_BACKLOG_EVENTS ? 0 : even;
      this.eventsPerSecond = Math.min(EVENTS_PER_SECOND.max, Math.max(EVENTS_PER_SECOND.min, wanted));
      await systemClock.sleep(LOOK_EVERY_MS, over);
    }
    this.eventsPerSecond = 0;
  }
}
