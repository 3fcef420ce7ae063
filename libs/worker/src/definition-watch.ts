import { definitionHome, readDefinition, type StoredDefinition } from '@windrow/engine';
import { OperatorError } from '@windrow/runtime';
import { finishChange } from './apply-plan';
import { advanceRepartition, type RepartitionPorts } from './repartition/repartitioner';

/** Keeps up with a running pipeline's definition, and finishes a change whose `apply` has died. */
export class DefinitionWatch {
  private seenEndOffset = -1;
  private known: StoredDefinition;
  /** A change of `partitions` that this worker has taken over. It may last minutes, so it runs beside the looks. */
  private takenOver: { hasEnded: boolean; readonly ending: Promise<unknown> } | undefined;

  constructor(
    private readonly ports: RepartitionPorts,
    known: StoredDefinition,
  ) {
    this.known = known;
  }

  async latest(): Promise<StoredDefinition> {
    const { kafka, clock } = this.ports;
    const { plan, instance } = this.known;
    if (this.takenOver?.hasEnded) await this.takenOver.ending.finally(() => (this.takenOver = undefined));
    const { stableOffset, endOffset } = await kafka.offsets(definitionHome(plan.name));
    const isUnchanged = endOffset === this.seenEndOffset;
    this.seenEndOffset = endOffset;
    // A change takes moments. One that has not moved between two looks was abandoned, and routing waits for it.
    if (isUnchanged && this.known.repartitioning) return this.takeOver();
    if (isUnchanged && (this.known.next || stableOffset < endOffset)) await finishChange(kafka, clock, plan.name);
    else if (isUnchanged || stableOffset < endOffset) return this.known;

    this.seenEndOffset = -1;
    const stored = await readDefinition(kafka, plan.name, 'confirmed');
    if (stored?.instance !== instance) {
      throw new OperatorError(
        `${plan.name} was reset, or its topics were recreated, while this worker ran. Start it again.`,
      );
    }
    this.seenEndOffset = endOffset;
    return (this.known = stored);
  }

  /** If it fails, the next look reports that. */
  private takeOver(): StoredDefinition {
    const { ports, known } = this;
    if (this.takenOver !== undefined) return known;
    const takenOver = { hasEnded: false, ending: advanceRepartition(known.plan.name, ports) };
    void Promise.allSettled([takenOver.ending]).then(() => (takenOver.hasEnded = true));
    this.takenOver = takenOver;
    return known;
  }
}
