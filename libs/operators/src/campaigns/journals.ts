// What is needed to attribute a visitor's conversions: the campaigns that they may still count in, and the conversions
// that an exposure yet to come could claim. Full pages of those are stored apart, so that the cost of one more event
// does not grow with the number before it. All parts are scalars, or lists of them.
//
//   journal key  = visitor
//   journal      = nextPage, list of (account, experiment, enteredAtMs), list of goal,
//                  list of (page, firstMs, lastMs), list of conversion
//   page key     = visitor, page
//   page         = list of conversion
//   conversion   = timeMs, account, experiment, goal, revenue
import { type ByteReader, readSafeInteger, readScalar, type Scalar, writeScalar } from '@windrow/bytes';
import type { Exact } from '@windrow/events';
import type { ObjectKind } from '../state/object-map';
import { readList, writeList } from '../state/scalar-lists';
import type { Campaign, Conversion } from './attribution';
import type { CampaignsPlan } from './campaigns-plan';

const JOURNAL_BYTES = 250;
const ITEM_BYTES = 170;
/** Journals and pages expire up to 1/16 of the grace late, so that many share a timer. */
const TIMERS_PER_GRACE = 16;

export interface Journal {
  nextPage: number;
  campaigns: (Campaign & { enteredAtMs: number })[];
  /** Every goal that the visitor's entries may have. */
  goals: string[];
  pages: { readonly page: number; readonly firstMs: number; readonly lastMs: number }[];
  recent: Conversion[];
}

export function journalKind({ graceMs, conversionWindowMs }: CampaignsPlan): ObjectKind<Journal> {
  return {
    read: (reader) => ({
      nextPage: readSafeInteger(reader),
      campaigns: readList(reader, () => ({
        account: readText(reader),
        experiment: readText(reader),
        enteredAtMs: readSafeInteger(reader),
      })),
      goals: readList(reader, readText),
      pages: readList(reader, () => ({
        page: readSafeInteger(reader),
        firstMs: readSafeInteger(reader),
        lastMs: readSafeInteger(reader),
      })),
      recent: readList(reader, readConversion),
    }),

    write({ nextPage, campaigns, goals, pages, recent }, writer) {
      writeScalar(writer, nextPage);
      writeList(writer, campaigns, ({ account, experiment, enteredAtMs }) => [account, experiment, enteredAtMs]);
      writeList(writer, goals, (goal) => [goal]);
      writeList(writer, pages, ({ page, firstMs, lastMs }) => [page, firstMs, lastMs]);
      writeList(writer, recent, conversionScalars);
    },

    dueMs({ campaigns, pages, recent }) {
      const timesMs = [
        ...campaigns.map(({ enteredAtMs }) => enteredAtMs + conversionWindowMs),
        ...pages.slice(-1).map(({ lastMs }) => lastMs),
        ...recent.map(({ timeMs }) => timeMs),
      ];
      return timerAfter(Math.min(...timesMs), graceMs);
    },

    memoryBytes: (journal) => JOURNAL_BYTES + ITEM_BYTES * (openItems(journal) + journal.goals.length),

    // Any event that is accepted from here on is later than `horizonMs`. So a conversion before it has found all its
    // campaigns, and lives on only in their totals; and a campaign whose window ends before it will see no more.
    expire(journal, watermarkMs) {
      const horizonMs = watermarkMs - graceMs;
      const kept = {
        ...journal,
        campaigns: journal.campaigns.filter(({ enteredAtMs }) => enteredAtMs + conversionWindowMs >= horizonMs),
        pages: journal.pages.filter(({ lastMs }) => lastMs >= horizonMs),
        recent: journal.recent.filter(({ timeMs }) => timeMs >= horizonMs),
      };
      if (openItems(kept) === 0) return undefined;
      return openItems(kept) < openItems(journal) ? kept : journal;
    },
  };
}

export function pageKind({ graceMs }: CampaignsPlan): ObjectKind<Conversion[]> {
  const lastMs = (page: Conversion[]): number => Math.max(...page.map(({ timeMs }) => timeMs));
  return {
    read: (reader) => readList(reader, readConversion),
    write: (page, writer) => writeList(writer, page, conversionScalars),
    dueMs: (page) => timerAfter(lastMs(page), graceMs),
    memoryBytes: (page) => ITEM_BYTES * page.length,
    expire: (page, watermarkMs) => (lastMs(page) >= watermarkMs - graceMs ? page : undefined),
  };
}

function timerAfter(timeMs: number, graceMs: number): number {
  const timerMs = Math.max(1000, Math.ceil(graceMs / TIMERS_PER_GRACE));
  return Math.ceil((timeMs + graceMs + 1) / timerMs) * timerMs;
}

function openItems({ campaigns, pages, recent }: Journal): number {
  return campaigns.length + pages.length + recent.length;
}

function conversionScalars({ timeMs, account, experiment, goal, revenue }: Conversion): Scalar[] {
  return [timeMs, account, experiment, goal, revenue];
}

function readConversion(reader: ByteReader): Conversion {
  return {
    timeMs: readSafeInteger(reader),
    account: readScalar(reader) as string | null,
    experiment: readScalar(reader) as string | null,
    goal: readText(reader),
    revenue: readScalar(reader) as Exact,
  };
}

function readText(reader: ByteReader): string {
  return readScalar(reader) as string;
}
