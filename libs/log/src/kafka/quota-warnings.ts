import type { Logger } from '@windrow/runtime';
import type { Api } from './apis';
import type { ConnectionOptions } from './connection';

/** A shorter delay holds up nothing that anyone would notice. */
const NOTABLE_THROTTLE_MS = 1000;
const REPEAT_AFTER_MS = 60_000;

const QUOTAS: Partial<Record<Api, string>> = { Produce: 'producer_byte_rate', Fetch: 'consumer_byte_rate' };

/** Names the quota that slows this client down, once a minute for as long as it does. */
export function quotaWarnings(logger: Logger): ConnectionOptions['onThrottle'] {
  const warnedAtMs = new Map<string, number>();
  return (api, durationMs) => {
    const quota = QUOTAS[api] ?? 'request_percentage';
    const nowMs = performance.now();
    if (durationMs < NOTABLE_THROTTLE_MS || nowMs - (warnedAtMs.get(quota) ?? -Infinity) < REPEAT_AFTER_MS) return;
    warnedAtMs.set(quota, nowMs);
    logger.warn(
      `Kafka throttles this client for ${Math.round(durationMs / 1000)} s, because it is over a quota (${quota}). ` +
        'Work goes on at that pace. For more, raise the quota of its user, or of the client id "windrow".',
    );
  };
}
