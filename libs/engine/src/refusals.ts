// What the stages refuse to go on from. Each needs a person, and each says what that person can do.
import { LogDivergedError, type OffsetOutOfRangeError } from '@windrow/log';
import { OperatorError } from '@windrow/runtime';
import { type Definition, partitionName } from './task';

export const START_OVER =
  'run `windrow reset PIPELINE --yes`, which counts again from the input that Kafka still holds';

export function expectVersion(holder: string, found: number, newest: number): void {
  if (found >= 1 && found <= newest) return;
  throw new OperatorError(`${holder} holds a record of format ${found}, which this Windrow cannot read. Upgrade it.`);
}

export function expectInstance(holder: string, found: string, instance: string): void {
  if (found === instance) return;
  throw new OperatorError(
    `${holder} belongs to instance ${found} of this pipeline, but Kafka's definition is of instance ${instance}. ` +
      `Check KAFKA_BROKERS and DATABASE_URL. If topics were recreated, ${START_OVER}.`,
  );
}

/** Of a pipeline that is running: `found` is the definition that Postgres has now. */
export function expectTables(found: Definition | undefined, { plan, instance }: Definition): Definition {
  if (found === undefined) {
    throw new OperatorError(
      `The tables of ${plan.name} are gone from Postgres. Restore a backup, or start the worker again: ` +
        'it makes them anew, and fills them from the summary topic.',
    );
  }
  expectInstance('The Postgres schema', found.instance, instance);
  return found;
}

export function missingRange(error: OffsetOutOfRangeError): string {
  const { offset, available } = error;
  const name = partitionName(error.partition);
  const read = `${name} was read up to offset ${offset}, but`;
  if (error instanceof LogDivergedError) {
    const { kind, unreadOffset } = error.divergence;
    return kind === 'recreated'
      ? `${read} its topic was recreated since. Whatever the old one still held is gone.`
      : `${read} was cut short at ${unreadOffset} since, as by an unclean leader election.`;
  }
  return offset < available.startOffset
    ? `Offsets ${offset} to ${available.startOffset - 1} of ${name} were deleted before they were read.`
    : `${read} now ends at ${available.endOffset}: it was recreated or cut short.`;
}

export function lostRecords(what: string, remedy = `To go on, ${START_OVER}.`): OperatorError {
  return new OperatorError(`${what} ${remedy}`);
}
