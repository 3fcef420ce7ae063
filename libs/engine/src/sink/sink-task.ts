import { ByteWriter } from '@windrow/bytes';
import { OffsetOutOfRangeError, type RecordBatch, type TopicPartition } from '@windrow/log';
import { relationsOf } from '@windrow/operators';
import {
  alignmentOf,
  type Definition,
  expectInstance,
  expectTables,
  type RowSwap,
  type SinkPosition,
  START_OVER,
} from '@windrow/plan';
import { UnavailableError } from '@windrow/runtime';
import {
  type Change,
  type Commit,
  type DefineChange,
  type ForgetChange,
  internalTopics,
  type Progress,
  type RebuildChange,
  type Reject,
  SUMMARY_VERSION,
  type SummaryRecord,
} from '@windrow/topics';
import { expectVersion, lostRecords, missingRange } from '../fatal-errors';
import { partitionName, type Task, type TaskContext } from '../task';
import { TaskReader } from '../task-reader';
import { MergedRows } from './merged-rows';

const FETCH_BYTES = 1 << 20;
/** An idle sink rereads its offset this often, to notice that Postgres was restored from a backup. */
const ASK_EVERY_MS = 5000;
/** How often a sink asks whether the others have reached a change of `partitions`. */
const ALIGNMENT_POLL_MS = 200;
/** Stands for the position of a partition that is not in use. */
const UNUSED: SinkPosition = { nextOffset: -1, sequence: 0, revision: 0 };
const REMEDY = `Restore a newer backup of Postgres, or ${START_OVER}.`;

/** Merged changes, up to a commit record, that are not yet written to Postgres. */
interface Pending {
  to: SinkPosition;
  progress: Progress | undefined;
  readonly tables: Map<string, MergedRows>;
  readonly rejects: Reject[];
  readonly forgotten: ForgetChange[];
}

/** Stage three. Writes one partition of the summary topic to Postgres, with its offset in the same transaction. */
export class SinkTask implements Task {
  private readonly summary: TopicPartition;
  private readonly reader: TaskReader;
  private readonly json = new ByteWriter();
  private nextOffset: number;
  /** Changes whose commit record is still to come. To write them could show half of a session merge. */
  private unfinished: Exclude<Change, DefineChange | RebuildChange>[] = [];
  private pending: Pending | undefined;
  /** When the offset in Postgres was last seen to equal `written`. */
  private agreedAtMs: number;

  private constructor(
    partition: number,
    private readonly context: TaskContext,
    private written: SinkPosition,
    /** The definition in force at `nextOffset`. */
    private definition: Definition,
  ) {
    const { plan, partitions } = context.deployment;
    this.summary = { topic: internalTopics(plan.name, partitions).summary.topic, partition };
    this.reader = new TaskReader(context, this.summary, FETCH_BYTES);
    this.nextOffset = written.nextOffset;
    this.agreedAtMs = context.clock.nowMs();
  }

  static async open(partition: number, context: TaskContext): Promise<SinkTask> {
    await context.database.takeOver(partition);
    const position = (await context.database.position(partition)) ?? UNUSED;
    return new SinkTask(partition, context, position, await definitionAt(position, context));
  }

  async step(waitMs: number): Promise<boolean> {
    if (this.written === UNUSED) return this.awaitUse(waitMs);
    const isQuiet = this.context.clock.nowMs() - this.agreedAtMs >= ASK_EVERY_MS;
    if (isQuiet && (await this.followDatabase())) return true;
    const fetched = await this.reader.fetch(this.nextOffset, { waitMs });
    if (fetched === 'stopping') return true;
    if (fetched instanceof OffsetOutOfRangeError) {
      // A zombie gets here too, when its successor has written what is gone.
      if (await this.followDatabase()) return true;
      throw lostRecords(missingRange(fetched), REMEDY);
    }
    const moved = fetched.nextOffset !== this.nextOffset;
    for (const batch of fetched.batches) {
      const { offsets } = batch;
      for (const [index, record] of this.parse(batch).entries()) {
        expectVersion(this.summary.topic, record.version, SUMMARY_VERSION);
        // A new definition or a forget must not overtake the rows before it, so those are written first.
        if ((record.op === 'define' || record.op === 'forget') && !(await this.write())) return true;
        if (record.op === 'rebuild') return this.passSwap(record.swap as RowSwap, offsets[index], waitMs);
        if (record.op === 'define') {
          if (!(await this.adopt(record.definition as Definition))) return this.waitAt(offsets[index], waitMs);
        } else if (record.op !== 'commit') this.unfinished.push(record);
        else if (this.finish(record, offsets[index]) >= this.context.limits.rowsPerWrite && !(await this.write()))
          return true;
      }
    }
    this.nextOffset = fetched.nextOffset;
    // Move past the transaction marker too, so that the offset stays valid when retention empties the topic.
    if (this.pending && this.unfinished.length === 0)
      this.pending.to = { ...this.pending.to, nextOffset: this.nextOffset };
    // While behind, go on merging: a row that changed in ten commits is then written once.
    if (this.nextOffset >= fetched.stableOffset) await this.write();
    return moved;
  }

  async flush(): Promise<void> {
    await this.write();
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  /** Parses the batch as one JSON array, since each call of the parser costs as much as half a record. */
  private parse({ count, bytes, valueStarts, valueEnds }: RecordBatch): SummaryRecord[] {
    const json = this.json.reset();
    for (let index = 0; index < count; index++)
      json.text(index === 0 ? '[' : ',').raw(bytes, valueStarts[index], valueEnds[index]);
    return JSON.parse(json.text(']').view().toString()) as SummaryRecord[];
  }

  /** Returns false if the definition changes `partitions`, which other sinks have yet to reach. */
  private async adopt(definition: Definition): Promise<boolean> {
    const { database, deployment } = this.context;
    expectInstance(this.summary.topic, definition.instance, deployment.instance);
    await database.prepare(definition);
    const isAlignment = definition.revision === alignmentOf(definition);
    if (isAlignment && !(await database.align(definition, this.summary.partition))) return false;
    this.definition = definition;
    return true;
  }

  /** Waits until every sink has come to a rebuild's swap, and it is made. Postgres then has the offset behind it. */
  private async passSwap(swap: RowSwap, offset: number, waitMs: number): Promise<boolean> {
    if (!(await this.write())) return true;
    const passage = { partition: this.summary.partition, from: this.written, nextOffset: offset + 1, swap };
    if (!(await this.context.database.passSwap(this.definition, passage))) return this.waitAt(offset, waitMs);
    await this.seek(await this.databasePosition());
    return true;
  }

  /** The record is read again by the next step, so that a backup which is restored meanwhile is noticed as usual. */
  private async waitAt(offset: number, waitMs: number): Promise<false> {
    const { clock, signal } = this.context;
    this.nextOffset = offset;
    if (waitMs > 0) await clock.sleep(ALIGNMENT_POLL_MS, signal);
    return false;
  }

  /** A new partition comes into use once the sinks have aligned, and a retired one only if an older backup is restored. */
  private async awaitUse(waitMs: number): Promise<boolean> {
    const { clock, signal, deployment } = this.context;
    const isNew = this.summary.partition < deployment.partitions;
    if (waitMs > 0) await clock.sleep(isNew ? ALIGNMENT_POLL_MS : ASK_EVERY_MS, signal);
    return !signal.aborted && this.followDatabase();
  }

  /** Merges the unfinished changes into what is pending, and returns how many rows that now has. */
  private finish({ instance, sequence, progress }: Commit, offset: number): number {
    const { deployment } = this.context;
    expectInstance(this.summary.topic, instance, deployment.instance);
    const expected = (this.pending?.to ?? this.written).sequence + 1;
    if (sequence !== expected) {
      const found = `${partitionName(this.summary)} has commit ${sequence} at offset ${offset}`;
      throw lostRecords(`Postgres needs commit ${expected} next, but ${found}.`, REMEDY);
    }
    const to = { nextOffset: offset + 1, sequence, revision: this.definition.revision };
    const tables =
      this.pending?.tables ?? new Map(relationsOf(this.definition.plan).map((it) => [it.name, new MergedRows(it)]));
    const { rejects = [], forgotten = [] } = this.pending ?? {};
    for (const change of this.unfinished) {
      if (change.op === 'reject') rejects.push(change.row);
      else if (change.op === 'forget') forgotten.push(change);
      else (tables.get(change.table) as MergedRows).add(change);
    }
    this.unfinished = [];
    this.pending = { to, progress: progress ?? this.pending?.progress, tables, rejects, forgotten };
    return [...tables.values()].reduce((rows, table) => rows + table.size, rejects.length);
  }

  /** Returns false if Postgres did not take the batch. The task then reads on from the offset stored there. */
  private async write(): Promise<boolean> {
    const { pending, written: from } = this;
    const { database, clock } = this.context;
    if (pending === undefined) return true;
    this.pending = undefined;
    const tables = new Map([...pending.tables].map(([name, rows]) => [name, rows.merged]));
    if (await database.write(this.definition, { ...pending, partition: this.summary.partition, from, tables })) {
      this.written = pending.to;
      this.agreedAtMs = clock.nowMs();
      return true;
    }
    await this.seek(await this.databasePosition());
    return false;
  }

  /** Seeks to the offset in Postgres if it differs from this task's, and returns whether it did. */
  private async followDatabase(): Promise<boolean> {
    const position = await this.databasePosition();
    if (position.nextOffset === this.written.nextOffset) return false;
    await this.seek(position);
    return true;
  }

  private async databasePosition(): Promise<SinkPosition> {
    const { database, deployment, clock } = this.context;
    expectTables(await database.definition(), deployment);
    this.agreedAtMs = clock.nowMs();
    return (await database.position(this.summary.partition)) ?? UNUSED;
  }

  /** Another sink got ahead of this one, or the database was restored from a backup. Either way, Postgres is right. */
  private async seek(position: SinkPosition): Promise<void> {
    this.definition = await definitionAt(position, this.context);
    this.written = position;
    this.nextOffset = position.nextOffset;
    this.unfinished = [];
    this.pending = undefined;
  }
}

/** Before the first record there is no revision, and any definition will do: that record brings one. */
async function definitionAt({ revision }: SinkPosition, { database, deployment }: TaskContext): Promise<Definition> {
  if (revision === 0) return deployment;
  const definition = await database.definition(revision);
  if (definition !== undefined) return expectTables(definition, deployment);
  expectTables(await database.definition(), deployment);
  throw new UnavailableError('Postgres went back to an earlier revision while its position was read.');
}
