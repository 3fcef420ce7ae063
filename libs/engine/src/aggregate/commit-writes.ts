import type { Write } from '@windrow/log';
import type { CommitTerms, Plan } from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import { type InternalTopics, summaryJson } from '@windrow/topics';
import type { Aggregator, Snapshot } from './aggregator';

/** The last record of each commit in the changelog. */
export interface Checkpoint {
  readonly instance: string;
  /** The next offset to read from the shuffle. */
  readonly nextOffset: number;
  /** The plan in force at that offset. It may be some revisions behind the pipeline's. */
  readonly plan: Plan;
  readonly revision: number;
  /** The aggregator's snapshot. The name is part of the stored format. */
  readonly memory: Snapshot;
}

interface Commit extends CommitTerms {
  readonly topics: InternalTopics;
  readonly partition: number;
  readonly instance: string;
  readonly nextOffset: number;
  readonly rowsPerWrite: number;
}

/** Yields one transaction's writes lazily: rejects, row changes, then the changelog and its checkpoint. */
export function* commitWrites(
  aggregator: Aggregator,
  state: TaskState<Checkpoint>,
  { topics, partition, instance, nextOffset, rowsPerWrite, ...terms }: Commit,
): Iterable<Write> {
  for (const { changes, isLast } of aggregator.flush(terms, rowsPerWrite, partition)) {
    const rejected = aggregator.ledger.takeRejectedEvents();
    if (rejected.length > 0) yield { topic: topics.rejects.topic, partition: 0, records: rejected };
    const progress = isLast ? aggregator.progress : undefined;
    const commit = summaryJson({ op: 'commit', instance, sequence: ++aggregator.sequence, progress });
    yield { topic: topics.summary.topic, partition, records: [...changes, { value: commit }] };
  }

  const { plan, revision, snapshot: memory } = aggregator;
  for (const records of state.collect({ instance, nextOffset, plan, revision, memory })) {
    yield { topic: topics.changelog.topic, partition, records };
  }
}
