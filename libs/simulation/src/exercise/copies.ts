import { type Log, readToEnd, recordsOf } from '@windrow/log';
import { COPIES_TOPIC } from './in-code';
import { EXERCISE_TOPIC } from './pipeline';

/** How the topic that `to` wrote differs from the input's JSON. Empty if it has each record exactly once. */
export async function differencesInCopies(log: Log): Promise<string[]> {
  const surplus = new Map<string, number>();
  for (const [topic, sign] of [
    [EXERCISE_TOPIC, -1],
    [COPIES_TOPIC, 1],
  ] as const) {
    const partitions = (await log.describeTopic(topic, 'confirmed'))?.leaderEpochs.length ?? 0;
    for (let partition = 0; partition < partitions; partition++) {
      for await (const batch of readToEnd(log, { topic, partition }, 0)) {
        for (const { value } of recordsOf(batch)) {
          const json = value && normalized(value);
          if (json) surplus.set(json, (surplus.get(json) ?? 0) + sign);
        }
      }
    }
  }
  return [...surplus]
    .filter(([, count]) => count !== 0)
    .map(([json, count]) => `${COPIES_TOPIC} is off by ${count} for ${json}`);
}

function normalized(value: Buffer): string | undefined {
  try {
    return JSON.stringify(JSON.parse(value.toString()));
  } catch {
    return undefined;
  }
}
