import { definitionWrite, type Format } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { afterFirstFormat } from '@windrow/pipeline';
import type { Clock } from '@windrow/runtime';
import { finishChange } from './apply-plan';
import { changeDefinition, existingDefinition } from './stored-definition';

/**
 * Lets the pipeline's workers write a newer format, which all in the group must know, and resolves with the format that
 * holds. A worker that does not know it can no longer read the definition, and so stops before it meets a record that it
 * would misread or delete.
 *
 * If the plan gains something by the format, the same record announces that as a change, which is then made as `apply`
 * makes one. So every stage starts on it at one point of the stream, also if this worker dies.
 */
export async function raiseFormat(kafka: Log, clock: Clock, pipeline: string, format: Format): Promise<Format> {
  for (;;) {
    const raised = await changeDefinition(kafka, clock, pipeline, async (found) => {
      const stored = found ?? (await existingDefinition(kafka, pipeline));
      // A change that is under way was planned for the old format, and goes first.
      if (stored.format >= format || stored.next) return { definition: stored };
      const definition = { ...stored, format, next: afterFirstFormat(stored.plan) };
      return { definition, writes: [definitionWrite(definition)] };
    });
    if (raised.next) await finishChange(kafka, clock, pipeline);
    if (raised.format >= format) return raised.format;
  }
}
