import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { definitionWrite, inputEndOf, inputProgress } from '@windrow/engine';
import { isolateOperator, withoutLateness } from '@windrow/pipeline';
import type { Database, Definition, Plan, RowSwap } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { inputExtents, inputPartitions } from '../inputs';
import { changeDefinition, existingDefinition, findDefinition } from '../stored-definition';
import type { Offsets } from './coverage';
import type { RebuildPorts } from './ports';

/** The name starts with as much of the pipeline's as fits in a schema's, so that rights on that prefix cover it. */
export function stagingName({ plan, instance }: Definition, operator: string): string {
  return `${plan.name.slice(0, 46)}-rebuild-${createHash('sha256').update(`${instance} ${operator}`).digest('hex').slice(0, 8)}`;
}

/** The pipeline that counts one operator's past again. It has the live one's partitions, and so deals visitors alike. */
export class Staging {
  private drainedTo: Offsets | undefined;

  private constructor(
    readonly operator: string,
    private readonly plan: Plan,
    private readonly ports: RebuildPorts,
  ) {}

  /** Goes on with what an interrupted rebuild has left, if that counts the same way and keeps its state alike. */
  static async open(live: Definition, operator: string, ports: RebuildPorts): Promise<Staging> {
    const name = stagingName(live, operator);
    const plan = withoutLateness({ ...isolateOperator(live.plan, operator), name, partitions: live.partitions });
    const earlier = await findDefinition(ports.kafka, name);
    const asStored = (it: Plan): unknown => JSON.parse(JSON.stringify({ ...it, rebuild: undefined }));
    const isUsable = earlier?.plan.rebuild !== undefined && isDeepStrictEqual(asStored(earlier.plan), asStored(plan));
    if (!isUsable) await ports.discard(name);
    return new Staging(operator, plan, ports);
  }

  get database(): Database {
    return this.ports.databaseOf(this.plan.name);
  }

  definition(): Promise<Definition> {
    return existingDefinition(this.ports.kafka, this.plan.name);
  }

  /** Counts the input before these offsets, and writes all its rows. */
  async advanceTo(inputEnds: Offsets): Promise<void> {
    if (isDeepStrictEqual(inputEnds, this.drainedTo)) return;
    const { kafka, clock } = this.ports;
    const plan = { ...this.plan, rebuild: { inputEnds } };
    const earlier = await findDefinition(kafka, plan.name);
    // This needs no revision: only route tasks heed the ends, and none is running.
    const definition = earlier && { ...earlier, plan };
    if (definition)
      await changeDefinition(kafka, clock, plan.name, async () => ({
        definition,
        writes: [definitionWrite(definition)],
      }));
    await this.ports.drain(plan);
    this.drainedTo = inputEnds;
  }

  /** What the sinks are to swap in, once it is sure that this is exactly the input before the cut. */
  async sourceAt(inputEnds: Offsets): Promise<RowSwap['source']> {
    const { kafka } = this.ports;
    const { plan, database } = this;
    const { instance, partitions } = await this.definition();
    const positions = await Promise.all(Array.from({ length: partitions }, (_, it) => database.position(it)));
    const tasks = await database.progress();
    for (const input of await inputExtents(kafka, await inputPartitions(kafka, plan.input.topics))) {
      const end = inputEndOf({ ...plan, rebuild: { inputEnds } }, input);
      const isAtCut = (offset: number): boolean => offset >= end && offset <= Math.max(end, input.startOffset);
      if (tasks.every((task) => isAtCut(inputProgress(task, input)?.writtenOffset ?? 0))) continue;
      await this.discard();
      throw new OperatorError(
        `${input.topic} was recreated or cut short during the rebuild, or Postgres was put back. Nothing was replaced. Run it again.`,
      );
    }
    return { name: plan.name, instance, sequences: positions.map((position) => position?.sequence ?? 0) };
  }

  discard(): Promise<void> {
    return this.ports.discard(this.plan.name);
  }
}
