import type { TopicSpec } from '@windrow/log';

/** An input topic as Windrow creates one. The broker stamps arrival, so no producer's clock can move stream time. */
export function inputTopic(topic: string, partitions: number): TopicSpec {
  // Well above the limit on an event, so that one which is too large is listed as invalid and not turned away.
  const settings = { 'message.timestamp.type': 'LogAppendTime', 'max.message.bytes': String(17 << 20) };
  return { topic, partitions, settings, optionalSettings: Object.keys(settings) };
}
