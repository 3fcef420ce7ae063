import { ByteWriter } from '@windrow/bytes';
import { partitionOfVisitor } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { type Definition, generationOf } from '@windrow/plan';
import { endsOf, inputExtents, inputPartitions } from './inputs';
import { toAggregates } from './to-aggregates';

/**
 * Asks the visitor's task to erase them, once it has taken in all their events that the input holds now. A change of
 * `partitions` drops the request, so ask again after one.
 */
export async function requestForget(
  kafka: Log,
  definition: Definition,
  visitor: string,
  request: string,
): Promise<void> {
  const inputs = await inputExtents(kafka, await inputPartitions(kafka, definition.plan.input.topics));
  const text = new ByteWriter().text(visitor);
  const generation = generationOf(definition) || undefined;
  const writes = toAggregates(definition, { kind: 'forget', request, visitor, generation, targets: endsOf(inputs) });
  await kafka.append([writes[partitionOfVisitor(text, 0, text.length, definition.partitions)]]);
}
