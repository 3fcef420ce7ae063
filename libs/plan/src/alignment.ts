// The sinks align at a change of `partitions`, as operators do at a checkpoint's barrier in Flink. A visitor's rows come
// through one partition of the summary topic before the change and through another after it, so no sink goes past it
// until all have reached it. That holds for a replay too.
import type { EventCounts, Progress, TableCounts } from '@windrow/topics';
import type { SinkPosition } from './database';
import type { Definition, Repartitioned } from './definition';

/** What the database keeps for each partition that is in use. */
export interface SinkPartition {
  readonly position: SinkPosition;
  readonly progress: Progress | null;
  readonly rowWrites: number;
}

export type Counts = Pick<Progress, 'events' | 'emptyFields'> & { readonly tables: Record<string, TableCounts> };

/**
 * The partitions as they are after the change with which `definition` begins, if all have only now reached it. Their
 * counts add up to the same, and their progress is of the new revision, which is how later calls know.
 */
export function alignPartitions(
  before: readonly SinkPartition[],
  { partitions, repartitioned }: Definition,
): SinkPartition[] | 'aligned' | 'not-yet' {
  const { revision, summaryEnds } = repartitioned as Repartitioned;
  const revisions = before.map(({ progress }) => progress?.revision ?? 0);
  if (Math.max(...revisions) >= revision) return 'aligned';
  if (Math.min(...revisions) < revision - 1) return 'not-yet';

  const reported = before.map(({ progress }) => progress as Progress);
  const [slowest] = reported.toSorted((a, b) => (a.watermarkMs ?? 0) - (b.watermarkMs ?? 0));
  return dealCounts(reported, partitions).map((counts, partition) => {
    const tables = Object.entries(slowest.tables).map(([name, { completeUntilMs }]) => [
      name,
      { ...counts.tables[name], completeUntilMs },
    ]);
    return {
      position: before.at(partition)?.position ?? { ...summaryEnds[partition], revision },
      progress: { ...slowest, ...counts, tables: Object.fromEntries(tables) as Progress['tables'], revision },
      rowWrites: sum(inheritedBy(partition, partitions, before), ({ rowWrites }) => rowWrites),
    };
  });
}

/** The revision that a partition's progress must have reached before it takes rows of this definition. */
export function alignmentOf({ repartitioned }: Definition): number {
  return repartitioned?.revision ?? 0;
}

/** A partition keeps its own counts, and inherits those of some that go out of use. A new one starts at zero. */
export function dealCounts(before: readonly Counts[], partitions: number): Counts[] {
  return Array.from({ length: partitions }, (_, partition) => {
    const parts = inheritedBy(partition, partitions, before);
    const events = (outcome: keyof EventCounts): number => sum(parts, (part) => part.events[outcome]);
    const emptyFields = Object.keys(before[0].emptyFields ?? {})
      .filter((field) => before.every(({ emptyFields = {} }) => Object.hasOwn(emptyFields, field)))
      .map((field) => [field, sum(parts, (part) => part.emptyFields?.[field] ?? 0)] as const);
    const tables = Object.keys(before[0].tables).map(
      (name) => [name, tableCounts(parts.map((part) => part.tables[name]))] as const,
    );
    return {
      events: {
        accepted: events('accepted'),
        filtered: events('filtered'),
        invalid: events('invalid'),
        duplicate: events('duplicate'),
      },
      tables: Object.fromEntries(tables),
      emptyFields: Object.fromEntries(emptyFields),
    };
  });
}

function tableCounts(parts: readonly TableCounts[]): TableCounts {
  const skippedAtFirst = sum(parts, (part) => part.skippedAtFirst ?? 0);
  const playedRoles = parts.reduce((roles, part) => roles | (part.playedRoles ?? 0), 0);
  return {
    counted: sum(parts, (part) => part.counted),
    late: sum(parts, (part) => part.late),
    skipped: sum(parts, (part) => part.skipped),
    ...(skippedAtFirst > 0 && { skippedAtFirst }),
    ...(playedRoles !== 0 && { playedRoles }),
  };
}

function inheritedBy<Part>(partition: number, partitions: number, before: readonly Part[]): Part[] {
  return before.filter((_, earlier) => earlier % partitions === partition);
}

function sum<Part>(parts: readonly Part[], count: (part: Part) => number): number {
  return parts.reduce((total, part) => total + count(part), 0);
}
