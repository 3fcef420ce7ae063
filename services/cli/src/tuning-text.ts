import { describeWindow, type TablePlan } from '@windrow/operators';
import { formatDuration, type Plan } from '@windrow/plan';
import {
  type Advice,
  type Choice,
  formatShare,
  formatSize,
  formatSpan,
  type Measurements,
  type Outcome,
  type Sample,
  type TableMeasurements,
  type TableStorage,
} from '@windrow/tuning';
import { formatBytes } from './bytes-text';
import { countOf, formatCount } from './count-text';
import { describeEvents } from './status-text';
import { textTable } from './text-table';

const BAR_CELLS = 12;
const EIGHTHS = ['', '▏', '▎', '▍', '▌', '▋', '▊', '▉'];

interface Measured extends Measurements {
  readonly sample: Measurements['sample'] & { readonly clock: Sample['clock']; readonly oneVisitorIn: number };
  readonly storage: Readonly<Record<string, TableStorage>>;
}

export function* tuningLines(plan: Plan, measured: Measured, advice: Advice): Iterable<string> {
  yield* sampleLines(measured);
  for (const found of measured.tables) {
    yield '';
    yield* tableLines(plan.tables.find(({ name }) => name === found.name) as TablePlan, found, advice);
  }
  yield* storageLines(measured);
  yield '';
  yield verdict('flushEvery', advice.flushEveryMs);
  yield '';
  yield advice.changesAnything
    ? '# Set these keys in the pipeline file, then run `windrow apply`.'
    : '# Nothing to change.';
  yield advice.yaml.trimEnd();
}

function* sampleLines({ sample, live }: Measured): Iterable<string> {
  yield describeEvents({ read: sample.events, ...sample.outcomes });
  const clock = sample.clock === 'kafka' ? "Kafka's timestamps" : 'their own times';
  yield `They span ${formatSpan(sample.spanMs)}, and were replayed by ${clock}.`;
  if (sample.oneVisitorIn > 1) {
    yield `They are of one visitor in ${formatCount(sample.oneVisitorIn)}. Tables that visitors share save more than is shown.`;
  }
  if (sample.isCutShort) {
    yield 'The sample ends there, at the bound on memory. --one-in or --table makes it reach further.';
  }
  if (live.events < sample.events) {
    yield `Writes and delays are of the first ${countOf(live.events, 'event')} (${formatSpan(live.spanMs)}); --live-flushes takes more.`;
  }
  yield 'Saved is against one write for each event. Delay is from window_end until a row is complete. * marks the current setting.';
}

function* tableLines(table: TablePlan, found: TableMeasurements, advice: Advice): Iterable<string> {
  const { windows, graces, flushes, events } = found;
  const { sizeMs, graceMs, write } = advice.tables[table.name];
  const sizeName = table.window.kind === 'session' ? 'gap' : 'window';
  const asSize = (valueMs: number): string => formatSize(table.window, valueMs);
  const setting = (valueMs: number, { current }: Choice<number>, format = formatDuration): string =>
    `${valueMs === current ? '*' : ' '} ${format(valueMs)}`;
  const costs = ({ delay, peakStateBytes }: Outcome): string[] => [
    delay ? `${formatSpan(delay.medianMs)}, ${formatSpan(delay.p95Ms)}` : '-',
    formatBytes(peakStateBytes),
  ];
  const COSTS = ['delay p50, p95', 'state'];
  const rowBars = bars(windows.map(({ rows }) => rows));
  const lateBars = bars(graces.map(({ late }) => late));
  const writeBars = bars(flushes.map(({ writes }) => writes));

  yield `${table.name}: ${describeWindow(table.window)}, ${countOf(events, 'event')}`;
  yield '';
  yield* textTable(
    [`  ${sizeName}`, 'rows', '', 'updates saved', 'final saved', 'late', ...COSTS],
    windows.map((it, index) => [
      setting(it.sizeMs, sizeMs, asSize),
      formatCount(it.rows),
      rowBars[index],
      formatShare(it.updates.saved),
      formatShare(it.final.saved),
      formatCount(it.late),
      ...costs(it),
    ]),
  );
  yield '';
  yield* textTable(
    ['  grace', 'late', '', 'share', ...COSTS],
    graces.map((it, index) => [
      setting(it.graceMs, graceMs),
      formatCount(it.late),
      lateBars[index],
      formatShare(it.late / (events || 1)),
      ...costs(it),
    ]),
  );
  yield '';
  yield* textTable(
    ['  flushEvery', 'writes', '', 'updates saved'],
    flushes.map((it, index) => [
      setting(it.flushEveryMs, advice.flushEveryMs),
      formatCount(it.writes),
      writeBars[index],
      formatShare(it.saved),
    ]),
  );
  yield '';
  const verdicts = [verdict(sizeName, sizeMs, asSize), verdict('grace', graceMs), verdict('write', write)];
  if (sizeMs.reason === write.reason) yield `  Keep it as it is. ${write.reason}`;
  else yield* verdicts.map((line) => `  ${line}`);
}

function* storageLines({ storage }: Measured): Iterable<string> {
  if (Object.keys(storage).length === 0) return;
  yield '';
  yield 'Storage, by estimate, at the current settings and the pace of the sample:';
  yield '';
  yield* textTable(
    ['table', 'Postgres a day', 'held', 'Kafka a day', 'held', 'LevelDB held'],
    Object.entries(storage).map(([name, { postgres, kafka, levelDb }]) => [
      name,
      formatBytes(postgres.bytesPerDay),
      postgres.heldBytes === null ? 'no retain' : formatBytes(postgres.heldBytes),
      ...[kafka.bytesPerDay, kafka.heldBytes, levelDb.heldBytes].map(formatBytes),
    ]),
  );
}

function verdict(name: string, { current, advised, reason }: Choice<number | string>, format = formatDuration): string {
  const value = typeof advised === 'number' ? format(advised) : advised;
  return `${advised === current ? `Keep ${name} at` : `Change ${name} to`} ${value}. ${reason}`;
}

/** In proportion to the largest. Anything above zero shows. */
function bars(values: readonly number[]): string[] {
  return values.map((value) => {
    const eighths = Math.ceil((8 * BAR_CELLS * value) / Math.max(1, ...values));
    return '█'.repeat(Math.floor(eighths / 8)) + EIGHTHS[eighths % 8];
  });
}
