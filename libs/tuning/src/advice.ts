// A setting changes only for a large gain on enough evidence. Lost events weigh more than delay, and delay more than writes.
import type { TablePlan } from '@windrow/operators';
import { formatDuration, type Plan } from '@windrow/plan';
import type { WindowSpec } from '@windrow/windows';
import { stringify } from 'yaml';
import { formatSize, resized, sizeOf } from './candidates';
import type { Measurements, TableMeasurements } from './measurements';
import { formatShare, formatSpan } from './wording';

const MIN_EVENTS = 1000;
/** A sample must span a window this many times over to say anything about it. */
const MIN_WINDOWS = 3;
/** Past this saving, what is left to save is not worth any resolution or freshness. */
const ENOUGH_SAVED = 0.9;
/** The share of rows or writes that a coarser window, or `final`, must save. */
const WORTH_WAITING = 0.5;
const WORTH_FLUSHING_LATER = 1 / 3;
const MAX_FLUSH_MS = 30_000;
/** A cost that is this much higher counts as the same. */
const NEGLIGIBLE = 0.1;
/** A gap cuts visits in pieces if the next one up has this share fewer sessions. */
const STEEP = 0.25;
/** To shorten a grace takes a sample in which rare stragglers had a chance to show. */
const TO_SHORTEN = { events: 10_000, spanMs: 3_600_000 };
/** If even the longest grace refuses this share, the events are not in the order of a live stream. */
const DISORDERED = 0.2;
const NO_LIVE_WRITES = 'Nothing was written while writes were counted. Raise --live-flushes.';

export interface Tolerances {
  /** The share of a table's events that may be late. */
  readonly lateShare: number;
  /** No change is advised that makes a window and its grace together longer than this. */
  readonly maxWaitMs: number;
}

export interface Advice {
  readonly tables: Readonly<Record<string, TableAdvice>>;
  readonly flushEveryMs: Choice<number>;
  readonly changesAnything: boolean;
  /** The keys to put in the pipeline file. */
  readonly yaml: string;
}

export interface TableAdvice {
  readonly sizeMs: Choice<number>;
  readonly graceMs: Choice<number>;
  readonly write: Choice<TablePlan['write']>;
}

export interface Choice<Value> {
  readonly current: Value;
  readonly advised: Value;
  readonly reason: string;
}

type Verdict<Value> = readonly [reason: string, change?: Value];

interface Evidence extends Tolerances {
  readonly table: TablePlan;
  readonly found: TableMeasurements;
  readonly spanMs: number;
  readonly liveSpanMs: number;
}

export function advise(plan: Plan, { sample, live, tables: measured }: Measurements, tolerances: Tolerances): Advice {
  const all = measured.map((found) => {
    const table = plan.tables.find(({ name }) => name === found.name) as TablePlan;
    const evidence = { ...tolerances, table, found, spanMs: sample.spanMs, liveSpanMs: live.spanMs };
    return { ...evidence, advice: adviseTable(evidence) };
  });
  const updated = all.filter((it) => it.advice.write.advised === 'updates' && doubtOf(it) === undefined);
  const flushEveryMs = choice(plan.flushEveryMs, judgeFlush(plan.flushEveryMs, updated, tolerances));
  const choices = [flushEveryMs, ...all.flatMap(({ advice }) => [advice.sizeMs, advice.graceMs, advice.write])];
  const yaml = [
    `flushEvery: ${formatDuration(flushEveryMs.advised)}`,
    'tables:',
    ...all.flatMap(({ table, advice: { sizeMs, graceMs, write } }) => [
      `  ${stringify(table.name).trim()}:`,
      `    window: ${windowYaml({ ...resized(table.window, sizeMs.advised), graceMs: graceMs.advised })}`,
      `    write: ${write.advised}`,
    ]),
  ];
  return {
    tables: Object.fromEntries(all.map(({ table, advice }) => [table.name, advice])),
    flushEveryMs,
    changesAnything: choices.some(({ current, advised }) => current !== advised),
    yaml: `${yaml.join('\n')}\n`,
  };
}

function adviseTable(evidence: Evidence): TableAdvice {
  const { window, write } = evidence.table;
  const doubt = doubtOf(evidence);
  // The grace comes first: it takes what it needs of the wait, and the window may have the rest.
  const graceMs = choice(window.graceMs, doubt ?? judgeGrace(evidence));
  const judgeSize = window.kind === 'session' ? judgeGap : judgeWindow;
  const sizeMs = choice(
    sizeOf(window),
    doubt ?? sizeIsTheQuestion(evidence) ?? shortSample(evidence) ?? judgeSize(evidence, graceMs.advised),
  );
  return { sizeMs, graceMs, write: choice(write, doubt ?? judgeWrite(evidence, sizeMs.advised, graceMs.advised)) };
}

function doubtOf({ found: { events, graces } }: Evidence): Verdict<never> | undefined {
  if (events < MIN_EVENTS)
    return [`It takes ${count(MIN_EVENTS)} events to judge, and the table got ${count(events)}.`];
  const { graceMs, late } = graces[graces.length - 1];
  if (late < DISORDERED * events) return undefined;
  return [
    `${formatShare(late / events)} of events are late even with a grace of ${formatDuration(graceMs)}. ` +
      'Check that they are in order of arrival, or try longer --graces.',
  ];
}

/** Other sizes would answer another question, so their fewer rows are no saving. */
function sizeIsTheQuestion({ table }: Evidence): Verdict<never> | undefined {
  if (table.window.kind === 'sliding')
    return ["A sliding window's size says what is asked, so it is not traded for rows."];
  if (table.window.kind === 'fixed' && table.window.calendar)
    return ["A calendar window's size says what is asked, so it is not traded for rows."];
  return table.having && ['The size decides which rows pass "having", so it is not traded for rows.'];
}

function shortSample({ table, spanMs }: Evidence): Verdict<never> | undefined {
  const neededMs = MIN_WINDOWS * sizeOf(table.window);
  return spanMs < neededMs
    ? [`It takes ${formatSpan(neededMs)} of events to judge, and the sample spans ${formatSpan(spanMs)}.`]
    : undefined;
}

function judgeWindow({ table, found, spanMs, maxWaitMs }: Evidence, graceMs: number): Verdict<number> {
  const { rows, sizeMs: currentMs } = windowOf(found, sizeOf(table.window));
  if (1 - rows / found.events >= ENOUGH_SAVED) {
    return [
      `A row already sums up ${count(Math.round(found.events / rows))} events, so coarser ones would save little.`,
    ];
  }
  const larger = found.windows.filter(({ sizeMs }) => sizeMs > currentMs && MIN_WINDOWS * sizeMs <= spanMs);
  const gain = (it: (typeof larger)[number]): string => `${formatShare(1 - it.rows / rows)} fewer rows`;
  const better = larger.find((it) => 1 - it.rows / rows >= WORTH_WAITING);
  if (better === undefined) {
    const largest = larger.at(-1);
    if (largest === undefined) return ['No larger window was compared over a long enough sample.'];
    return [`Even ${formatDuration(largest.sizeMs)} has only ${gain(largest)}, which is not worth the coarser times.`];
  }
  const size = formatDuration(better.sizeMs);
  if (better.sizeMs + graceMs > maxWaitMs) {
    return [`${size} has ${gain(better)}, but would stay open for longer than ${waitLimit(maxWaitMs)}.`];
  }
  return [
    `It has ${gain(better)}, and is the smallest to halve them. Check that no query needs finer times.`,
    better.sizeMs,
  ];
}

/** A gap says what a visit is, so it is not traded for rows. It is sound where the count of sessions levels off. */
function judgeGap({ table, found, spanMs }: Evidence): Verdict<number> {
  const gaps = found.windows.filter(({ sizeMs }) => sizeMs >= sizeOf(table.window) && MIN_WINDOWS * sizeMs <= spanMs);
  if (gaps.length < 2) return ['No longer gap was compared over a long enough sample.'];
  const drops = gaps.slice(1).map(({ rows }, index) => 1 - rows / gaps[index].rows);
  const step = (index: number): string =>
    `${formatDuration(gaps[index + 1].sizeMs)} has ${formatShare(drops[index])} fewer sessions`;
  const level = drops.findIndex((drop) => drop < STEEP);
  if (level === 0) return [`The count has levelled off, so few visits are cut in two: ${step(0)}.`];
  if (level < 0)
    return [`It may cut visits in pieces: ${step(0)}. But the count levels off at no gap that was compared.`];
  return [
    `The current gap cuts visits in pieces: ${step(0)}. From here the count levels off: ${step(level)}.`,
    gaps[level].sizeMs,
  ];
}

function judgeGrace({ table, found, spanMs, lateShare, maxWaitMs }: Evidence): Verdict<number> {
  const { events, graces } = found;
  const at = graces.findIndex(({ graceMs }) => graceMs === table.window.graceMs);
  const { late, graceMs: currentMs } = graces[at];
  const refused = (it: { late: number }): string => `${count(it.late)} (${formatShare(it.late / events)})`;
  const now = `${formatDuration(currentMs)} refuses ${refused({ late })} of the events`;

  if (late > lateShare * events) {
    // A window that is longer than the limit by itself may still wait a part of its own length.
    const longestMs = Math.max(maxWaitMs - sizeOf(table.window), sizeOf(table.window) / 4);
    const longer = graces.slice(at + 1);
    const allowed = longer.filter(({ graceMs }) => graceMs <= longestMs);
    const better = allowed.find((it) => it.late <= lateShare * events) ?? allowed.findLast((it) => it.late <= late / 2);
    if (better)
      return [`${now}, and this one ${refused(better)}.`, allowed.find((it) => it.late === better.late)?.graceMs];
    const slow = longer.find((it) => it.late <= late / 2);
    const why = slow
      ? `${formatDuration(slow.graceMs)} refuses ${refused(slow)}, but would keep windows open for longer than ${waitLimit(maxWaitMs)}`
      : 'no longer grace that was compared recovers half of them';
    return [`${now}; ${why}. \`windrow rebuild\` recovers them afterwards.`];
  }
  if (late > 0) return [`It refuses ${refused({ late })} of the events, within --max-late.`];

  const enough = graces.findIndex((it) => it.late === 0);
  if (enough === 0) return ['No event is late under any grace that was compared, so nothing shows how much is needed.'];
  const seen = `No event is late from ${formatDuration(graces[enough].graceMs)} up`;
  if (enough + 1 >= at)
    return [`${seen}, and ${formatDuration(graces[enough - 1].graceMs)} refuses ${refused(graces[enough - 1])}.`];
  if (2 * currentMs < sizeOf(table.window)) return [`${seen}, but the margin costs little beside the window.`];
  if (events < TO_SHORTEN.events || spanMs < TO_SHORTEN.spanMs)
    return [`${seen}, but the sample is too small to show rare stragglers.`];
  const { graceMs } = graces[enough + 1];
  return [`${seen}. This leaves a margin, and rows complete ${formatDuration(currentMs - graceMs)} sooner.`, graceMs];
}

function judgeWrite(evidence: Evidence, sizeMs: number, graceMs: number): Verdict<TablePlan['write']> {
  const { table, found, liveSpanMs, maxWaitMs } = evidence;
  const { updates, final } = windowOf(found, sizeMs);
  if (updates.writes === 0) return [NO_LIVE_WRITES];
  const gain = `${formatShare(1 - final.writes / updates.writes)} fewer writes`;
  const waitMs = sizeMs + graceMs;
  if (table.write === 'updates' && updates.saved >= ENOUGH_SAVED) {
    return [`It already saves ${formatShare(updates.saved)} of writes, and rows are live.`];
  }
  if (liveSpanMs < MIN_WINDOWS * sizeMs) {
    return [
      `It takes ${formatSpan(MIN_WINDOWS * sizeMs)} to judge, and writes were counted over ${formatSpan(liveSpanMs)}.`,
    ];
  }
  if (table.write === 'final') {
    return updates.writes <= (1 + NEGLIGIBLE) * final.writes
      ? [`Rows would be live for only ${formatShare(updates.writes / final.writes - 1)} more writes.`, 'updates']
      : [`It makes ${gain} than updates.`];
  }
  if (1 - final.writes / updates.writes < WORTH_WAITING)
    return [`final makes only ${gain}, and rows would no longer be live.`];
  if (waitMs > maxWaitMs)
    return [`final makes ${gain}, but would hold rows back for longer than ${waitLimit(maxWaitMs)}.`];
  return [
    `It makes ${gain}. Rows then show up to ${formatSpan(waitMs)} after their events; keep updates if they must be live.`,
    'final',
  ];
}

function judgeFlush(currentMs: number, tables: readonly Evidence[], { maxWaitMs }: Tolerances): Verdict<number> {
  if (tables.length === 0) return ['No table that could be judged writes updates.'];
  const totals = tables[0].found.flushes.map(({ flushEveryMs }, index) => ({
    flushEveryMs,
    writes: tables.reduce((sum, { found }) => sum + found.flushes[index].writes, 0),
  }));
  const at = totals.findIndex(({ flushEveryMs }) => flushEveryMs === currentMs);
  if (totals[at].writes === 0) return [NO_LIVE_WRITES];
  if (tables.every(({ found }) => found.flushes[at].saved >= ENOUGH_SAVED)) {
    return [`It already saves over ${formatShare(ENOUGH_SAVED)} of writes.`];
  }
  const longer = totals.slice(at + 1).map((it) => ({ ...it, gain: 1 - it.writes / totals[at].writes }));
  const better = longer.find(
    (it) => it.gain >= WORTH_FLUSHING_LATER && it.flushEveryMs <= Math.min(MAX_FLUSH_MS, maxWaitMs),
  );
  if (better) {
    const older = formatDuration(better.flushEveryMs - currentMs);
    return [
      `It makes ${formatShare(better.gain)} fewer writes, for rows that are up to ${older} older.`,
      better.flushEveryMs,
    ];
  }
  if (longer.length === 0) return ['No longer interval was compared.'];
  const [{ flushEveryMs, gain }] = longer;
  return [
    `${formatDuration(flushEveryMs)} makes ${formatShare(gain)} fewer writes, which is not worth the older rows.`,
  ];
}

function choice<Value>(current: Value, [reason, advised = current]: Verdict<Value>): Choice<Value> {
  return { current, advised, reason };
}

function windowOf({ windows }: TableMeasurements, sizeMs: number): TableMeasurements['windows'][number] {
  return windows[windows.findIndex((it) => it.sizeMs === sizeMs)];
}

function windowYaml(window: WindowSpec): string {
  const grace = `grace: ${formatDuration(window.graceMs)}`;
  if (window.kind === 'session') return `{ session: ${formatDuration(window.gapMs)}, ${grace} }`;
  if (window.kind === 'sliding') return `{ sliding: ${formatDuration(window.differenceMs)}, ${grace} }`;
  const [size, every] = [window.sizeMs, window.everyMs].map((lengthMs) => formatSize(window, lengthMs));
  const zone = window.timeZone === undefined ? '' : `, timeZone: ${window.timeZone}`;
  return `{ ${size === every ? `tumbling: ${size}` : `hopping: ${size}, every: ${every}`}${zone}, ${grace} }`;
}

function waitLimit(maxWaitMs: number): string {
  return `--max-wait (${formatDuration(maxWaitMs)})`;
}

function count(value: number): string {
  return value.toLocaleString('en-US');
}
