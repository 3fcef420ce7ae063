// Errors that stop a worker. Each needs a person, and says what that person can do.
import { LogDivergedError, type OffsetOutOfRangeError } from '@windrow/log';
import { START_OVER } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { partitionName } from './task';

export function expectVersion(holder: string, found: number, newest: number): void {
  if (found >= 1 && found <= newest) return;
  throw new OperatorError(`${holder} holds a record of format ${found}, which this Windrow cannot read. Upgrade it.`);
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
