import { type EventBatch, EventDecoder } from '@windrow/events';
import type { Plan } from '@windrow/pipeline';
import { compilePredicate, type RowTest } from '@windrow/predicates';
import { CampaignEvents } from '../campaign-events';
import { MAX_KEY_BYTES, RowKey } from '../row-key';
import { KeptText } from './kept-text';

/** Every rule by which a pipeline finds an event invalid. The route stage and the collector share it, so they agree. */
export class Validator {
  /** Whether a valid row gets through `input.where`. */
  readonly passes: RowTest;
  private readonly decoder: EventDecoder;
  private readonly rowKeys: readonly RowKey[];
  private readonly keptTexts: readonly KeptText[];
  private readonly campaignEvents: CampaignEvents | undefined;
  /** Values of up to this length break no limit of any table. */
  private readonly harmlessBytes: number;

  constructor(
    plan: Plan,
    private readonly batch: EventBatch,
  ) {
    this.decoder = new EventDecoder(plan.input, plan.fields, batch, plan.campaigns?.exposureOnly);
    this.passes = compilePredicate(plan.input.where, batch);
    this.rowKeys = plan.tables.map((table) => new RowKey(table, plan.input.visitor, batch));
    this.keptTexts = plan.tables.map((table) => new KeptText(table, batch));
    this.campaignEvents = plan.campaigns && new CampaignEvents(plan.campaigns, plan.input.visitor, batch);
    this.harmlessBytes = Math.min(
      ...plan.tables.map(({ groupBy }) => MAX_KEY_BYTES / groupBy.length),
      ...this.keptTexts.map(({ maxBytes }) => maxBytes),
    );
  }

  /** Fills `row` as `EventDecoder.decode` does. Returns why the event is invalid, if it is. */
  decode(row: number, start: number, end: number, recordTimeMs: number, arrivalMs: number): string | undefined {
    const textBytes = this.batch.text.length;
    const fault = this.decoder.decode(row, start, end, recordTimeMs, arrivalMs);
    if (fault !== undefined) return fault;
    if (this.campaignEvents?.isExposure(row)) this.decoder.deriveDeferred(row);
    // Every value lies in the event or in what decoding added, so a small event needs no closer look.
    const longestBytes = Math.max(end - start, this.batch.text.length - textBytes);
    return (
      (longestBytes > this.harmlessBytes ? this.oversizeForTables(row) : undefined) ?? this.oversizeForCampaigns(row)
    );
  }

  private oversizeForTables(row: number): string | undefined {
    for (const key of this.rowKeys) {
      if (key.byteLength(row) <= MAX_KEY_BYTES || !this.passes(row) || !key.selects(row)) continue;
      return `The groupBy fields of ${key.table.name} take ${key.byteLength(row)} bytes; the limit is ${MAX_KEY_BYTES}.`;
    }
    for (let index = 0; index < this.keptTexts.length; index++) {
      const fault = this.keptTexts[index].oversize(row);
      if (fault !== undefined && this.passes(row) && this.rowKeys[index].selects(row)) return fault;
    }
    return undefined;
  }

  private oversizeForCampaigns(row: number): string | undefined {
    return this.campaignEvents?.selects(row) && this.passes(row) ? this.campaignEvents.oversize(row) : undefined;
  }
}
