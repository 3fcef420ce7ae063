import { writeScalar } from '@windrow/bytes';
import { type EventBatch, writeField } from '@windrow/events';
import type { KeyedState, Rejections, Table } from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import type { RowChange } from '@windrow/topics';
import { ObjectMap } from '../state/object-map';
import { Activity } from './activity';
import { type Campaign, type Conversion, convert, counts, type Entry, expose, isSameCampaign } from './attribution';
import type { CampaignEvents } from './campaign-events';
import type { CampaignsPlan } from './campaigns-plan';
import { entryKind, expiresAtMs, hasNoTimer, type KeptEntry } from './entries';
import { type Journal, journalKind, pageKind } from './journals';
import { reconcileJournal } from './rebuild-campaigns';
import { Tally } from './tally';
import { UnmatchedTally } from './unmatched';

// These limits are per visitor. They bound a journal, and the entries that one conversion reads.
const MAX_OPEN_CAMPAIGNS = 1000;
/** This bounds an exposure's segment bytes times the visitor's campaigns. All their segments total under five times it. */
const MAX_SEGMENT_SPREAD_BYTES = 32 << 20;
const MAX_GOALS = 250;
const MAX_PAGES = 65_536;
const CONVERSIONS_PER_PAGE = 256;

export class CampaignTable implements Table {
  readonly states: readonly KeyedState[];
  private readonly tally = new Tally();
  private readonly unmatched: UnmatchedTally;
  private readonly activity: Activity | undefined;
  private readonly entries: ObjectMap<KeptEntry>;
  private readonly journals: ObjectMap<Journal>;
  private readonly pages: ObjectMap<Conversion[]>;

  constructor(
    private readonly plan: CampaignsPlan,
    private readonly events: CampaignEvents,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
  ) {
    this.unmatched = new UnmatchedTally(plan.unmatchedFromMs);
    this.activity = plan.retainRowsMs === undefined ? undefined : new Activity();
    this.entries = new ObjectMap(task, 'campaign-entries', entryKind(plan, this.tally));
    const journals = journalKind(plan);
    this.journals = new ObjectMap(task, 'campaign-journals', {
      ...journals,
      reconcile: (entry) => reconcileJournal(journals, entry),
    });
    this.pages = new ObjectMap(task, 'campaign-pages', pageKind(plan));
    this.states = [this.entries, this.journals, this.pages];
  }

  add(rows: Int32Array, rejections: Rejections): void {
    const { batch, events } = this;
    for (const row of rows) {
      const lateByMs = batch.streamTimesMs[row] - (batch.timesMs[row] + this.plan.graceMs);
      if (lateByMs > 0) {
        rejections.late(row, lateByMs);
        continue;
      }
      const limit = (events.isExposure(row) && this.expose(row)) || (events.isConversion(row) && this.convert(row));
      if (limit) rejections.overLimit(row, `The visitor is at the limit of ${limit}.`);
    }
  }

  *increments(): Iterable<RowChange> {
    yield* this.tally.take();
    yield* this.unmatched.take();
    yield* this.activity?.take() ?? [];
  }

  completeUntilMs(firedThroughMs: number): number {
    return firedThroughMs - this.plan.graceMs - 1;
  }

  /** Returns the limit that the event exceeds, if any. */
  private expose(row: number): string | undefined {
    const { retainMs } = this.plan;
    const campaign = this.events.campaign(row);
    const exposure = this.events.exposure(row);
    const slot = this.entrySlot(row, campaign);
    const stored = this.entries.get(slot);
    const isOver =
      stored && hasNoTimer(stored, this.plan) && this.batch.streamTimesMs[row] >= expiresAtMs(stored, this.plan);
    const kept = isOver ? undefined : stored;
    let entry = expose(kept?.entry, exposure);
    const earlierMs = kept ? kept.lastExposedMs || (this.plan.retainFromMs ?? 0) : 0;
    const lastExposedMs = Math.max(earlierMs, retainMs === undefined ? 0 : exposure.timeMs);
    if (entry === kept?.entry && lastExposedMs === kept.lastExposedMs) return undefined;

    const segmentBytes = entry.first === exposure ? this.events.segmentLimits.textBytes(row) : 0;
    if (segmentBytes * MAX_OPEN_CAMPAIGNS > MAX_SEGMENT_SPREAD_BYTES) {
      const open = this.journalOf(row)[1].campaigns.length;
      const maxBytes = Math.floor(MAX_SEGMENT_SPREAD_BYTES / (open + 1));
      if (segmentBytes > maxBytes)
        return `${maxBytes} bytes of segments, with ${open} campaigns within conversionWindow`;
    }
    if (entry.first.timeMs !== kept?.entry.first.timeMs) {
      const [journalSlot, journal] = this.journalOf(row);
      const others = journal.campaigns.filter((it) => !isSameCampaign(it, campaign));
      if (others.length === MAX_OPEN_CAMPAIGNS) return `${MAX_OPEN_CAMPAIGNS} campaigns within conversionWindow`;
      journal.campaigns = others.concat({ ...campaign, enteredAtMs: entry.first.timeMs });
      this.journals.set(journalSlot, journal);
      entry = this.reattribute(row, journal, campaign, entry, kept?.entry.first.timeMs ?? Infinity);
    }
    this.entries.set(slot, { entry, lastExposedMs });
    this.activity?.note(campaign, exposure.timeMs);
    return undefined;
  }

  /** The entry is new, or has moved to an earlier time. Its window gains conversions at one end and loses at the other. */
  private reattribute(row: number, journal: Journal, campaign: Campaign, entry: Entry, wasMs: number): Entry {
    const { conversionWindowMs: windowMs } = this.plan;
    const isMs = entry.first.timeMs;
    const review = (conversions: readonly Conversion[]): void => {
      for (const conversion of conversions) {
        const countsNow = counts(conversion, campaign, isMs, windowMs);
        if (countsNow === counts(conversion, campaign, wasMs, windowMs)) continue;
        entry = convert(entry, conversion, countsNow ? 1 : -1);
        if (countsNow) this.activity?.note(campaign, conversion.timeMs);
        const isCountedElsewhere = journal.campaigns.some(
          (other) => !isSameCampaign(other, campaign) && counts(conversion, other, other.enteredAtMs, windowMs),
        );
        if (!isCountedElsewhere) this.unmatched.book(conversion, countsNow ? -1 : 1);
      }
    };
    for (const { page, firstMs, lastMs } of journal.pages) {
      const overlaps = (shiftMs: number): boolean => lastMs >= isMs + shiftMs && firstMs <= wasMs + shiftMs;
      if (overlaps(0) || overlaps(windowMs)) review(this.pages.get(this.pageSlot(row, page)) ?? []);
    }
    review(journal.recent);
    return entry;
  }

  /** Returns the limit that the event exceeds, if any. */
  private convert(row: number): string | undefined {
    const conversion = this.events.conversion(row);
    const [journalSlot, journal] = this.journalOf(row);
    if (journal.pages.length === MAX_PAGES) return `${MAX_PAGES * CONVERSIONS_PER_PAGE} conversions within the grace`;
    if (!journal.goals.includes(conversion.goal)) {
      if (journal.goals.length === MAX_GOALS) return `${MAX_GOALS} goals`;
      journal.goals = journal.goals.concat(conversion.goal);
    }
    const matches = journal.campaigns.filter((it) =>
      counts(conversion, it, it.enteredAtMs, this.plan.conversionWindowMs),
    );
    if (matches.length === 0) this.unmatched.book(conversion, 1);
    for (const campaign of matches) {
      const slot = this.entrySlot(row, campaign);
      const kept = this.entries.get(slot) as KeptEntry;
      this.entries.set(slot, { ...kept, entry: convert(kept.entry, conversion, 1) });
      this.activity?.note(campaign, conversion.timeMs);
    }

    if (journal.recent.push(conversion) === CONVERSIONS_PER_PAGE) {
      const timesMs = journal.recent.map(({ timeMs }) => timeMs);
      journal.pages.push({ page: journal.nextPage, firstMs: Math.min(...timesMs), lastMs: Math.max(...timesMs) });
      this.pages.set(this.pageSlot(row, journal.nextPage++), journal.recent);
      journal.recent = [];
    }
    this.journals.set(journalSlot, journal);
    return undefined;
  }

  private journalOf(row: number): [slot: number, journal: Journal] {
    const slot = this.journals.slotOf((key) => writeField(key, this.events.visitors, row));
    return [slot, this.journals.get(slot) ?? { nextPage: 0, campaigns: [], goals: [], pages: [], recent: [] }];
  }

  private entrySlot(row: number, { account, experiment }: Campaign): number {
    return this.entries.slotOf((key) => {
      writeField(key, this.events.visitors, row);
      writeScalar(key, account);
      writeScalar(key, experiment);
    });
  }

  private pageSlot(row: number, page: number): number {
    return this.pages.slotOf((key) => {
      writeField(key, this.events.visitors, row);
      writeScalar(key, page);
    });
  }
}
