// What is needed to attribute a visitor's conversions: the campaigns that they may still count in, and the conversions
// that an exposure yet to come could claim. Full pages of those are stored apart, so that the cost of one more event
// does not grow with the number before it. All parts are scalars, and a list is its length and then its items.
//
//   journal key  = visitor
//   journal      = nextPage, list of (account, experiment, enteredAtMs), list of goal,
//                  list of (page, firstMs, lastMs), list of conversion
//   page key     = visitor, page
//   page         = list of conversion
//   conversion   = timeMs, account, experiment, goal, revenue
import {
  type ByteReader,
  type ByteWriter,
  readSafeInteger,
  readScalar,
  type Scalar,
  writeScalar,
} from '@windrow/bytes';
import type { Campaign, Conversion } from '@windrow/campaigns';
import type { CampaignsPlan } from '@windrow/pipeline';
import type { ObjectKind } from '../object-map';

const JOURNAL_BYTES = 250;
const ITEM_BYTES = 170;
/** Journals and pages outstay the grace by at most this share of it, so that many share a timer. */
const TIMERS_PER_GRACE = 16;

export interface Journal {
  nextPage: number;
  campaigns: (Campaign & { enteredAtMs: number })[];
  /** Every goal that the visitor's entries may have. */
  goals: string[];
  pages: { readonly page: number; readonly firstMs: number; readonly lastMs: number }[];
  recent: Conversion[];
}

const CAMPAIGN = ['account', 'experiment', 'enteredAtMs'] as const;
const PAGE = ['page', 'firstMs', 'lastMs'] as const;
const CONVERSION = ['timeMs', 'account', 'experiment', 'goal', 'revenue'] as const;

export function journalKind({ graceMs, conversionWindowMs }: CampaignsPlan): ObjectKind<Journal> {
  return {
    read: (reader) => ({
      nextPage: readSafeInteger(reader),
      campaigns: readList(reader, CAMPAIGN),
      goals: readList<{ goal: string }>(reader, ['goal']).map(({ goal }) => goal),
      pages: readList(reader, PAGE),
      recent: readList(reader, CONVERSION),
    }),

    write({ nextPage, campaigns, goals, pages, recent }, writer) {
      writeScalar(writer, nextPage);
      writeList(writer, CAMPAIGN, campaigns);
      writeList(
        writer,
        ['goal'],
        goals.map((goal) => ({ goal })),
      );
      writeList(writer, PAGE, pages);
      writeList(writer, CONVERSION, recent);
    },

    dueMs({ campaigns, pages, recent }) {
      const timesMs = [
        ...campaigns.map(({ enteredAtMs }) => enteredAtMs + conversionWindowMs),
        ...pages.slice(-1).map(({ lastMs }) => lastMs),
        ...recent.map(({ timeMs }) => timeMs),
      ];
      return timerAfter(Math.min(...timesMs), graceMs);
    },

    memoryBytes: ({ campaigns, goals, pages, recent }) =>
      JOURNAL_BYTES + ITEM_BYTES * (campaigns.length + goals.length + pages.length + recent.length),

    // Any event that is accepted from here on is later than `horizonMs`. So a conversion before it has found all its
    // campaigns, and lives on only in their totals; and a campaign whose window ends before it will see no more.
    settle(journal, _, { watermarkMs }) {
      const horizonMs = watermarkMs - graceMs;
      journal.campaigns = journal.campaigns.filter(({ enteredAtMs }) => enteredAtMs + conversionWindowMs >= horizonMs);
      journal.pages = journal.pages.filter(({ lastMs }) => lastMs >= horizonMs);
      journal.recent = journal.recent.filter(({ timeMs }) => timeMs >= horizonMs);
      return journal.campaigns.length + journal.pages.length + journal.recent.length > 0 ? journal : undefined;
    },
  };
}

export function pageKind({ graceMs }: CampaignsPlan): ObjectKind<Conversion[]> {
  const lastMs = (page: Conversion[]): number => Math.max(...page.map(({ timeMs }) => timeMs));
  return {
    read: (reader) => readList(reader, CONVERSION),
    write: (page, writer) => writeList(writer, CONVERSION, page),
    dueMs: (page) => timerAfter(lastMs(page), graceMs),
    memoryBytes: (page) => ITEM_BYTES * page.length,
    settle: (page, _, { watermarkMs }) => (lastMs(page) >= watermarkMs - graceMs ? page : undefined),
  };
}

function timerAfter(timeMs: number, graceMs: number): number {
  const timerMs = Math.max(1000, Math.ceil(graceMs / TIMERS_PER_GRACE));
  return Math.ceil((timeMs + graceMs + 1) / timerMs) * timerMs;
}

function writeList<K extends string>(
  writer: ByteWriter,
  keys: readonly K[],
  items: readonly Record<K, Scalar>[],
): void {
  writeScalar(writer, items.length);
  for (const item of items) for (const key of keys) writeScalar(writer, item[key]);
}

function readList<T>(reader: ByteReader, keys: readonly (keyof T & string)[]): T[] {
  return Array.from({ length: reader.listLength(readSafeInteger(reader)) }, () => {
    const item = {} as Record<keyof T, Scalar>;
    for (const key of keys) item[key] = key.endsWith('Ms') ? readSafeInteger(reader) : readScalar(reader);
    return item as T;
  });
}
