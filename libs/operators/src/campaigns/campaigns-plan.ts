import type { TypedName } from '@windrow/plan';
import type { Predicate } from '@windrow/predicates';

declare module '@windrow/plan' {
  interface OperatorSpecs {
    readonly campaigns?: CampaignsPlan;
  }
}

export interface CampaignsPlan {
  readonly exposure: Predicate;
  readonly conversion: Predicate;
  readonly conversionWindowMs: number;
  readonly graceMs: number;
  /** For how long after their last exposure visitors are remembered. Without it, for ever. */
  readonly retainMs?: number;
  /** If `retain` was added later, the latest time of any event before. Entries from then count as last exposed at it. */
  readonly retainFromMs?: number;
  /** For how long after its last event a campaign keeps its rows. Without it, for ever. It needs `retainMs`. */
  readonly retainRowsMs?: number;
  /** The same as `retainFromMs`, for `retainRows` and campaigns' last events. */
  readonly activityFromMs?: number;
  /** The declared fields, which a visitor keeps from the first exposure. */
  readonly segments: readonly TypedName[];
  /** The segments that nothing else reads. They need be derived only for exposures. */
  readonly exposureOnly?: readonly string[];
  /** The segments' order in stored entries, with null for a removed one. Absent until a change is applied. */
  readonly storedSegments?: readonly (string | null)[];
  /**
   * Conversions of this time or later are counted if they match no campaign. Journals may hold earlier ones that 0.1.0
   * took in, which were never counted, and so must not be taken back. Absent at format 1.
   */
  readonly unmatchedFromMs?: number;
}

/** Segments start out sorted by name, so that reordering the file changes nothing. */
export function storedSegmentsOf({ segments, storedSegments }: CampaignsPlan): readonly (string | null)[] {
  return storedSegments ?? segments.map(({ name }) => name).sort();
}
