import { UnavailableError } from '@windrow/runtime';
import { nameOf } from '../faults';
import type { TopicPartition, Writer } from '../log';
import { writerOf } from '../transactions';
import { byTopic, type Requests } from './apis';
import type { Cluster } from './cluster';
import { type Connection, ConnectionLostError } from './connection';
import { check, checkNotFenced, CODE } from './error-codes';
import { Producer } from './producer';

type Transaction = Omit<Requests['EndTxn'], 'transactionResult'>;

/** A failed transaction is not aborted here. The next `fence` does that, and it alone can do so safely. */
export async function fence(cluster: Cluster, transactionalId: string, timeoutMs?: number): Promise<Writer> {
  const producer = await Producer.start(cluster, transactionalId, timeoutMs);
  const transaction = { ...producer.identity, transactionalId };
  const atCoordinator = (use: (coordinator: Connection) => Promise<void>): Promise<void> =>
    cluster.retrying(() => cluster.withCoordinator({ kind: 'transaction', id: transactionalId }, use));

  return writerOf(async (rounds) => {
    const added = new Set<string>();
    const nextOffsets: number[] = [];
    for (const writes of rounds) {
      // Encoding comes first, while the coordinator is still busy with the transaction before.
      const deliveries = writes.map((write) => producer.prepare(write));
      const fresh = deliveries.filter((delivery) => !added.has(nameOf(delivery)));
      if (fresh.length > 0) {
        // The coordinator does not tell a topic that is missing from one that it has yet to hear of.
        await cluster.retrying(async () => {
          for (const partition of fresh) await cluster.leaderOf(partition);
        });
        await atCoordinator((coordinator) => addPartitions(coordinator, transaction, fresh));
        for (const partition of fresh) added.add(nameOf(partition));
      }
      await producer.deliver(deliveries);
      nextOffsets.push(...deliveries.map(({ nextOffset }) => nextOffset));
    }
    await atCoordinator((coordinator) => commit(coordinator, transaction));
    return nextOffsets;
  });
}

async function addPartitions(
  coordinator: Connection,
  transaction: Transaction,
  partitions: readonly TopicPartition[],
): Promise<void> {
  const topics = byTopic(partitions, ({ partition }) => partition);
  const { errors } = await coordinator.send('AddPartitionsToTxn', { ...transaction, topics });
  const outcomes = errors.flatMap(({ topic, partitionErrors }) => partitionErrors.map((it) => ({ topic, ...it })));
  // When one partition is refused the others are "not attempted", which explains nothing.
  const causesFirst = outcomes.toSorted(
    (a, b) => Number(a.errorCode === CODE.operationNotAttempted) - Number(b.errorCode === CODE.operationNotAttempted),
  );
  for (const { topic, errorCode } of causesFirst) {
    const aboutTopic = errorCode === CODE.unknownTopicOrPartition || errorCode === CODE.topicAuthorizationFailed;
    checkNotFenced(errorCode, transaction.transactionalId);
    check(errorCode, aboutTopic ? topic : transaction.transactionalId);
  }
}

/**
 * EndTxn names no transaction, only the epoch. A copy that lingers in the network could commit half of the next one.
 * So it is sent again only after a clear refusal; after silence the writer is spent, and a new epoch voids the copy.
 */
async function commit(coordinator: Connection, transaction: Transaction): Promise<void> {
  const { transactionalId } = transaction;
  const unknownOutcome = (cause?: unknown): Error =>
    new UnavailableError(`Kafka did not say whether the transaction of ${transactionalId} was committed.`, { cause });

  const { errorCode } = await coordinator
    .send('EndTxn', { ...transaction, transactionResult: true })
    .catch((error: unknown) => {
      throw error instanceof ConnectionLostError ? unknownOutcome(error) : error;
    });
  if (errorCode === CODE.requestTimedOut) throw unknownOutcome();
  checkNotFenced(errorCode, transactionalId);
  check(errorCode, transactionalId);
}
