import { definitionHome, readDefinition, type StoredDefinition } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { type Clock, OperatorError } from '@windrow/runtime';
import { finishChange } from './apply-plan';

/** Keeps up with a running pipeline's definition, and finishes a change whose `apply` has died. */
export class DefinitionWatch {
  private seenEndOffset = -1;
  private known: StoredDefinition;

  constructor(
    private readonly kafka: Log,
    private readonly clock: Clock,
    known: StoredDefinition,
  ) {
    this.known = known;
  }

  async latest(): Promise<StoredDefinition> {
    const { kafka } = this;
    const { plan, instance } = this.known;
    const { stableOffset, endOffset } = await kafka.offsets(definitionHome(plan.name));
    const isUnchanged = endOffset === this.seenEndOffset;
    this.seenEndOffset = endOffset;
    // A change takes moments. One that has not moved between two looks was abandoned, and routing waits for it.
    if (isUnchanged && (this.known.next || stableOffset < endOffset)) await finishChange(kafka, this.clock, plan.name);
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
}
