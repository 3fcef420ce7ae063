import type { TopicSpec } from '@windrow/log';

/** An input topic as Windrow creates one. The broker stamps arrival, so no producer's clock can move stream time. */
export function inputTopic(topic: string, partitions: number): TopicSpec {
  return { topic, partitions, settings: { 'message.timestamp.type': 'LogAppendTime' } };
}
