import { DemoTraffic } from '@windrow/infra';
import type { Log } from '@windrow/log';
import { type Logger, systemClock, UnavailableError } from '@windrow/runtime';

const SEND_EVERY_MS = 250;

/** Sends a shop's traffic until aborted: conversions to the last input topic, all else to the first. */
export async function sendDemoTraffic(
  log: Log,
  topics: readonly string[],
  signal: AbortSignal,
  logger: Logger,
): Promise<void> {
  // A new seed each time, or a restart would send the same visitors and event ids again.
  const traffic = new DemoTraffic(Date.now());
  const homes = { clicks: topics[0], conversions: topics[topics.length - 1] };
  const turns = new Map<string, number>();
  while (!signal.aborted) {
    const events = traffic.eventsUntil(Date.now());
    try {
      for (const topic of new Set(Object.values(homes))) {
        const records = events.filter((event) => homes[event.topic] === topic).map(({ json }) => ({ value: json }));
        if (records.length === 0) continue;
        const partition = ((turns.get(topic) ?? 0) + 1) % ((await log.partitionCount(topic)) ?? 1);
        turns.set(topic, partition);
        await log.append([{ topic, partition, records }]);
      }
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      logger.warn(`Some demo events were not sent. ${error.message}`);
    }
    await systemClock.sleep(SEND_EVERY_MS, signal);
  }
}
