import { DemoTraffic } from '@windrow/demo';
import type { Log } from '@windrow/log';
import { type Logger, systemClock, UnavailableError } from '@windrow/runtime';

const SEND_EVERY_MS = 250;
/** So that charts have something to show from the start, and the last 15 minutes a period before them. */
const HISTORY_MS = 30 * 60_000;
const HISTORY_STEP_MS = 10_000;

/** Sends a shop's traffic until aborted: conversions to the last input topic, all else to the first. */
export async function sendDemoTraffic(
  kafka: Log,
  topics: readonly string[],
  signal: AbortSignal,
  logger: Logger,
): Promise<void> {
  const startedAtMs = Date.now();
  // Behind the events of an earlier run, a history would be late.
  const isFirstRun = (await kafka.offsets({ topic: topics[0], partition: 0 })).endOffset === 0;
  let historyMs = isFirstRun ? startedAtMs - HISTORY_MS : Infinity;
  // A new seed each time, or a restart would send the same visitors and event ids again.
  const traffic = new DemoTraffic(startedAtMs, (timeMs) => paceAt((timeMs - startedAtMs) / HISTORY_MS));
  const homes = { clicks: topics[0], conversions: topics[topics.length - 1] };
  const turns = new Map<string, number>();
  while (!signal.aborted) {
    const events = traffic.eventsUntil(Math.min(historyMs, Date.now()));
    try {
      for (const topic of new Set(Object.values(homes))) {
        const records = events.filter((event) => homes[event.topic] === topic).map(({ json }) => ({ value: json }));
        if (records.length === 0) continue;
        const partition = ((turns.get(topic) ?? 0) + 1) % ((await kafka.partitionCount(topic)) ?? 1);
        turns.set(topic, partition);
        await kafka.append([{ topic, partition, records }]);
      }
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      logger.warn(`Some demo events were not sent. ${error.message}`);
    }
    historyMs += HISTORY_STEP_MS;
    if (historyMs > Date.now()) historyMs = Infinity;
    // Even a history pauses, so that the servers in this process can answer.
    await systemClock.sleep(historyMs === Infinity ? SEND_EVERY_MS : 1, signal);
  }
}

/** The shop fills up through its history, which runs from -1 to 0, and then stays busy. */
function paceAt(time: number): number {
  return 0.8 + 0.2 * Math.cos(Math.PI * Math.max(-1, Math.min(time, 0)));
}
