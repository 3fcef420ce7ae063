import { OperatorError, UnavailableError } from '@windrow/runtime';
import { closed } from '../faults';
import type { Cluster } from './cluster';
import { CODE } from './error-codes';

/** Makes one attempt, on connections of its own: a service that does not offer the request may hang up on it. */
export async function topicBytes(cluster: Cluster, names: readonly string[]): Promise<number | undefined> {
  const pool = cluster.privatePool();
  try {
    const topics: { topic: string; partitions: number }[] = [];
    for (const topic of names) {
      topics.push({ topic, partitions: (await cluster.topics.quick(topic))?.partitions.length ?? 0 });
    }
    const { brokers } = await cluster.brokers.askGuide(names[0]);
    const answers = await Promise.all(
      brokers.map(async (broker) => (await pool.connect(broker)).send('DescribeLogDirs', { topics })),
    );
    if (answers.some(({ directories }) => directories.length === 0)) return undefined;
    const directories = answers.flatMap((answer) => answer.directories);
    if (directories.some(({ errorCode }) => errorCode !== CODE.none)) return undefined;
    return directories.flatMap(({ replicaBytes }) => replicaBytes).reduce((sum, bytes) => sum + bytes, 0);
  } catch (error) {
    if (error instanceof OperatorError || error instanceof UnavailableError) return undefined;
    throw error;
  } finally {
    pool.lifetime.end(closed());
  }
}
