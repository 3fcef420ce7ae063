import { checkStep, type TablePlan } from '@windrow/operators';
import { formatDuration, parseDuration, type Plan } from '@windrow/plan';
import { suggest } from '@windrow/predicates';
import { UsageError } from '@windrow/runtime';
import { CALENDARS, type WindowSpec } from '@windrow/windows';

const ladderOf = (rungs: string): number[] => rungs.split(' ').map((rung) => parseDuration(rung) as number);

const SIZES_MS = ladderOf('1s 5s 10s 30s 1m 5m 15m 30m 1h 3h 6h 1d 7d');
const GRACES_MS = ladderOf('1s 10s 30s 1m 5m 15m 1h 6h 1d');
const FLUSHES_MS = ladderOf('1s 5s 15s 1m 5m');

/** Each list takes the place of a ladder. The current setting is always compared too. */
export interface Choices {
  readonly table?: string;
  readonly sizesMs?: readonly number[];
  readonly gracesMs?: readonly number[];
  readonly flushesMs?: readonly number[];
}

export interface Candidates {
  readonly tables: readonly {
    readonly table: TablePlan;
    readonly sizesMs: readonly number[];
    readonly gracesMs: readonly number[];
  }[];
  readonly flushesMs: readonly number[];
  /** One for each join and funnel, which are left out. */
  readonly warnings: readonly string[];
}

export function candidatesOf(plan: Plan, choices: Choices): Candidates {
  const tables = plan.tables.filter(({ joins }) => joins === undefined);
  const names = tables.map(({ name }) => name);
  const leftOut = [...plan.tables, ...(plan.funnels ?? [])]
    .map(({ name }) => name)
    .filter((name) => !names.includes(name));
  const whyLeftOut = (name: string): string =>
    `${name} cannot be tuned: its grace runs from each event, and not from a window's end.`;
  const refused = names.length === 0 ? (choices.table ?? leftOut[0]) : choices.table;
  if (refused !== undefined && leftOut.includes(refused)) throw new UsageError(whyLeftOut(refused));
  if (names.length === 0) throw new UsageError(`${plan.name} has no windowed table to tune.`);
  if (choices.table !== undefined && !names.includes(choices.table)) {
    throw new UsageError(`There is no windowed table ${choices.table}. ${suggest(choices.table, names)}`);
  }
  const chosen = tables.filter(({ name }) => name === (choices.table ?? name));
  return {
    tables: chosen.map((table) => {
      const { name, window } = table;
      const problem = choices.sizesMs?.map((sizeMs) => checkSize(window, sizeMs)).find(Boolean);
      if (problem !== undefined) throw new UsageError(`${name}: ${problem}`);
      const possibleMs = SIZES_MS.filter((sizeMs) => checkSize(window, sizeMs) === undefined);
      return {
        table,
        sizesMs: rising(sizeOf(window), choices.sizesMs ?? around(sizeOf(window), possibleMs, 2)),
        // No grace at all shows how much disorder there is.
        gracesMs: rising(window.graceMs, choices.gracesMs ?? [0, ...around(window.graceMs, GRACES_MS, 2)]),
      };
    }),
    flushesMs: rising(plan.flushEveryMs, choices.flushesMs ?? around(plan.flushEveryMs, FLUSHES_MS, 1)),
    warnings: choices.table === undefined ? leftOut.map(whyLeftOut) : [],
  };
}

export function sizeOf(window: WindowSpec): number {
  if (window.kind === 'sliding') return window.differenceMs;
  return window.kind === 'session' ? window.gapMs : window.sizeMs;
}

/** A size of this window or of a candidate for it, as a pipeline file gives it. */
export function formatSize(window: WindowSpec, sizeMs: number): string {
  return window.kind === 'fixed' && window.calendar ? CALENDARS[window.calendar].written : formatDuration(sizeMs);
}

/** A hopping window keeps its overlap: `every` grows with the size. */
export function resized(window: WindowSpec, sizeMs: number): WindowSpec {
  if (window.kind === 'session') return { ...window, gapMs: sizeMs };
  if (window.kind === 'sliding') return { ...window, differenceMs: sizeMs };
  return { ...window, sizeMs, everyMs: (sizeMs * window.everyMs) / window.sizeMs };
}

function checkSize(current: WindowSpec, sizeMs: number): string | undefined {
  const window = resized(current, sizeMs);
  if (window.kind !== 'fixed') return undefined;
  if (window.calendar)
    return 'A calendar window is compared with no other size. Leave out --windows, or name another --table.';
  if (Number.isInteger(window.everyMs)) return checkStep(sizeMs, window.everyMs, window.timeZone !== undefined);
  return `A hopping window keeps its overlap, and ${formatDuration(sizeMs)} would not hop by whole milliseconds.`;
}

function around(currentMs: number, ladderMs: readonly number[], rungs: number): number[] {
  return [
    ...ladderMs.filter((it) => it < currentMs).slice(-rungs),
    ...ladderMs.filter((it) => it > currentMs).slice(0, rungs),
  ];
}

function rising(currentMs: number, othersMs: readonly number[]): number[] {
  return [...new Set([currentMs, ...othersMs])].sort((a, b) => a - b);
}
