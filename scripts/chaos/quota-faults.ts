import { type Fault, linger, type Range, type Scene } from './faults';

/** Below what the traffic needs of a broker. */
const BYTES_PER_SECOND = [20_000, 50_000];
/** Kafka measures a rate over 11 s. */
const THROTTLED: Range = [10_000, 20_000];

export function quotaFaults(scene: Scene): Fault[] {
  const { site, random, signal } = scene;
  return ['producer_byte_rate', 'consumer_byte_rate'].map((name) => ({
    kind: `quota: ${name}`,
    async inject() {
      await site.kafka.setQuotas({ [name]: random.pick(BYTES_PER_SECOND) }, signal);
      await linger(scene, THROTTLED);
      await site.kafka.setQuotas({}, signal);
    },
  }));
}
