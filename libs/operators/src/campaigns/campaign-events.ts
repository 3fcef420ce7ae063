import type { Column, EventBatch, Exact, TextColumn } from '@windrow/events';
import type { Selector } from '@windrow/plan';
import { compilePredicate, type RowTest } from '@windrow/predicates';
import type { Campaign, Conversion, Exposure } from './attribution';
import { type CampaignsPlan, storedSegmentsOf } from './campaigns-plan';
import { SegmentLimits } from './segment-limits';

/** Five such values and a time fit an entry of a Postgres index. */
const MAX_NAME_BYTES = 500;
const DEFAULT_ACCOUNT = 'default';

/** Reads a batch's events as exposures and conversions. One event may be both. */
export class CampaignEvents implements Selector {
  readonly visitors: TextColumn;
  /** Values of up to this length break no limit. */
  readonly harmlessBytes: number;
  readonly segmentLimits: SegmentLimits;
  private readonly names: Readonly<
    Record<'account_id' | 'experiment_id' | 'variation' | 'goal_id' | 'event', TextColumn>
  >;
  private readonly limited: readonly [name: string, column: TextColumn][];
  private readonly revenues: Column;
  private readonly segments: readonly (Column | undefined)[];
  private readonly matchesExposure: RowTest;
  private readonly matchesConversion: RowTest;

  constructor(
    plan: CampaignsPlan,
    visitorField: string,
    private readonly batch: EventBatch,
    maxSummaryBatchBytes = Infinity,
  ) {
    const text = (name: string): TextColumn => batch.column(name) as TextColumn;
    this.visitors = text(visitorField);
    this.names = {
      account_id: text('account_id'),
      experiment_id: text('experiment_id'),
      variation: text('variation'),
      goal_id: text('goal_id'),
      event: text('event'),
    };
    this.limited = Object.entries({ ...this.names, [visitorField]: this.visitors });
    this.revenues = batch.column('revenue');
    this.segments = storedSegmentsOf(plan).map((name) => (name === null ? undefined : batch.column(name)));
    this.segmentLimits = new SegmentLimits(plan.segments, batch, maxSummaryBatchBytes);
    this.harmlessBytes = Math.min(MAX_NAME_BYTES, this.segmentLimits.harmlessBytes);
    this.matchesExposure = compilePredicate(plan.exposure, batch);
    this.matchesConversion = compilePredicate(plan.conversion, batch);
  }

  isExposure(row: number): boolean {
    return this.matchesExposure(row) && !this.names.experiment_id.isNull(row) && !this.names.variation.isNull(row);
  }

  isConversion(row: number): boolean {
    return this.matchesConversion(row) && !(this.names.goal_id.isNull(row) && this.names.event.isNull(row));
  }

  selects(row: number): boolean {
    return (this.isExposure(row) || this.isConversion(row)) && !this.visitors.isNull(row);
  }

  /** Only an exposure's segments are kept. */
  needsOccasionalFields(row: number): boolean {
    return this.isExposure(row);
  }

  /** An event changes few rows, and `oversize` bounds each of them. */
  spreadBytes(): number {
    return 0;
  }

  campaign(row: number): Campaign {
    const { account_id, experiment_id } = this.names;
    return { account: textAt(account_id, row) ?? DEFAULT_ACCOUNT, experiment: textAt(experiment_id, row) as string };
  }

  exposure(row: number): Exposure {
    const variation = textAt(this.names.variation, row) as string;
    return {
      timeMs: this.batch.timesMs[row],
      variation,
      segments: this.segments.map((column) => column?.get(row) ?? null),
    };
  }

  conversion(row: number): Conversion {
    const { account_id, experiment_id, goal_id, event } = this.names;
    return {
      timeMs: this.batch.timesMs[row],
      account: textAt(account_id, row),
      experiment: textAt(experiment_id, row),
      goal: textAt(goal_id, row) ?? (textAt(event, row) as string),
      revenue: (this.revenues.get(row) as Exact | null) ?? 0,
    };
  }

  /** Why an exposure or a conversion is too large to keep, if it is. */
  oversize(row: number): string | undefined {
    for (const [name, { starts, ends }] of this.limited) {
      const bytes = ends[row] - starts[row];
      if (bytes > MAX_NAME_BYTES) return `The field ${name} has ${bytes} bytes; campaigns take ${MAX_NAME_BYTES}.`;
    }
    return this.isExposure(row) ? this.segmentLimits.oversize(row) : undefined;
  }
}

function textAt(column: TextColumn, row: number): string | null {
  return column.get(row) as string | null;
}
