import type { TopicSpec } from '@windrow/log';

/** A topic that `to` writes. Its records keep the timestamps of those that they were made of. */
export function outputTopic(topic: string, partitions: number): TopicSpec {
  const settings = { 'message.timestamp.type': 'CreateTime', 'max.message.bytes': String(2 << 20) };
  return { topic, partitions, settings, optionalSettings: Object.keys(settings) };
}
