import { LogDivergedError, type OffsetOutOfRangeError, type Origin, type TopicPartition } from '@windrow/log';
import type { OperatorError } from '@windrow/runtime';
import { lostRecords, missingRange } from '../fatal-errors';
import { partitionName } from '../task';

/** An input partition no longer has what follows a route task's position. */
export interface LostInput {
  readonly what: string;
  /** `unknown` is a partition that ends too soon, where no topic id tells whether it was recreated or cut short. */
  readonly kind: 'deleted' | 'recreated' | 'truncated' | 'unknown';
  /** The first offset that holds nothing counted before. For `unknown` that is a guess. */
  readonly resumeOffset: number;
  /** Of that offset, if it is not that of the position. */
  readonly origin?: Origin;
}

/** `origin` is that of the position. */
export function lostInputOf(error: OffsetOutOfRangeError, origin: Origin | undefined): LostInput {
  const what = missingRange(error);
  const { startOffset, endOffset } = error.available;
  if (error instanceof LogDivergedError) {
    const { kind, unreadOffset, origin } = error.divergence;
    return { what, kind, resumeOffset: unreadOffset, origin };
  }
  if (error.offset < startOffset) return { what, kind: 'deleted', resumeOffset: startOffset };
  // It is the same topic, so to read it from its start would count it twice.
  if (origin?.topicId !== undefined) return { what, kind: 'truncated', resumeOffset: endOffset };
  return { what, kind: 'unknown', resumeOffset: startOffset };
}

/** For a partition that was once seen to end before the position, and may have grown past it since. */
export function outgrownLoss(source: TopicPartition, offset: number, startOffset: number): LostInput {
  const what = `${partitionName(source)} was read up to offset ${offset}, but later ended before that: it was recreated or cut short.`;
  return { what, kind: 'unknown', resumeOffset: startOffset };
}

export function lostInputError({ what, kind, resumeOffset }: LostInput): OperatorError {
  const from = kind === 'truncated' ? `offset ${resumeOffset}` : 'its earliest offset';
  const risk = kind === 'unknown' ? ' If it was only cut short, that counts the rest again.' : '';
  return lostRecords(what, `To go on from ${from}, and do without what is gone, run with --skip-lost-input.${risk}`);
}
