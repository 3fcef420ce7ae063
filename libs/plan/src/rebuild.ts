// What the command, the operators, the aggregate tasks and the sinks tell one another about a rebuild.
// `libs/worker/src/rebuild/rebuild.ts` has the steps.

/** What a plan says while it takes part in a rebuild. It is no part of the pipeline's meaning. */
export interface RebuildMarks {
  /** In the live pipeline: no event is routed under this revision, since a rebuild's cut lies there. */
  readonly cutRevision?: number;
  /** In the staging pipeline: by input partition, the offset to stop before. One that is not named is not read. */
  readonly inputEnds?: Readonly<Record<string, number>>;
}

/** A campaign, as its account and its experiment. */
export type CampaignKey = readonly [account: string, experiment: string];

/** What Postgres knows of an operator once the live and the staging pipeline both stand at the cut. */
export interface RebuildSurvey {
  /** The SHA-256 of each visitor who was forgotten, in hex. */
  readonly forgotten: readonly string[];
  /** For campaigns: each that either pipeline has, with its earliest entry in either, rounded down to the minute. */
  readonly campaigns: readonly { readonly key: CampaignKey; readonly beganAtMs: number }[];
}

/** Where the live pipeline stands at the cut. Times are the slowest task's, and 0 if there is none yet. */
export interface RebuildCut {
  /** There is none unless the state may be repaired. */
  readonly survey: RebuildSurvey | undefined;
  /** Events up to this time may be gone from Kafka. Undefined if it holds all history. */
  readonly uncoveredUntilMs: number | undefined;
  readonly watermarkMs: number;
  readonly completeUntilMs: number;
  /** Workers of 0.1.0 cannot take over state, so open windows must be left to them. */
  readonly mayRepairState: boolean;
}

/**
 * What a rebuild replaces, in rows and in state alike. Forgotten visitors' rows and state are left as they are.
 * Old and new rows of one key that overlap are replaced together or not at all, or an event could end up in two rows or
 * in none. In a hopping table rows overlap by design, and each stands alone.
 */
export interface RebuildScope {
  /** Windows that start at or after this time. */
  readonly fromMs: number;
  /** Given, only complete windows that end by this time are replaced, and no state is. */
  readonly untilMs?: number;
  /** Rows that end by this time are past `retain`, and are not brought back. */
  readonly expiredUntilMs?: number;
  /** Given, only these campaigns are replaced. */
  readonly campaigns?: readonly CampaignKey[];
}

export interface RebuildPlan<Spec> {
  /** What the live pipeline goes on with. */
  readonly spec: Spec;
  readonly scope: RebuildScope;
  /** Sentences on what is left as it was, and why. */
  readonly notes: readonly string[];
}

/** Tells the sinks to take an operator's rows from the staging pipeline, once all of them have come this far. */
export interface RowSwap {
  /** The revision that begins with the swap. */
  readonly revision: number;
  readonly operator: string;
  readonly scope: RebuildScope;
  /** The staging pipeline, and the last commit that each of its sinks had written at the cut. */
  readonly source: { readonly name: string; readonly instance: string; readonly sequences: readonly number[] };
}

/** One sink at a swap. */
export interface SwapPassage {
  readonly partition: number;
  /** Where the partition stands, with all before the swap written. */
  readonly from: { readonly nextOffset: number };
  /** The offset behind the swap's record. */
  readonly nextOffset: number;
  readonly swap: RowSwap;
}

export interface SwapOutcome {
  readonly revision: number;
  readonly operator: string;
  readonly removed: number;
  readonly added: number;
  /** Why the rows could not be swapped. They then lack what the rebuilt state takes them to have. */
  readonly failure: string | null;
}

export const STAGING_GONE = 'its rebuilt rows were no longer in Postgres, as after restoring a backup';

export function describeFailedSwap({ operator, failure }: SwapOutcome): string {
  return `The rows of ${operator} may be wrong until you run \`windrow rebuild PIPELINE ${operator}\` again. The last rebuild did not reach them: ${failure}.`;
}
