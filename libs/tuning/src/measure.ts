import type { TablePlan } from '@windrow/operators';
import type { Plan } from '@windrow/plan';
import { type Candidates, resized } from './candidates';
import type { Measurements, Stretch, TableMeasurements } from './measurements';
import { Replay } from './replay';
import { type Sample, visitorSampler } from './sample';
import { TableMeter } from './table-meter';

/** Of all candidates together. The sample ends when they hold more. */
const MAX_HELD_ENTRIES = 1_000_000;

interface Options {
  /** The live part ends after this many flushes that had events. Each is a commit, however few its events are. */
  readonly liveFlushes: number;
  readonly oneVisitorIn?: number;
  readonly maxHeldEntries?: number;
  onProgress?(events: number): void;
}

/** Runs all the candidates over a sample, which it reads once and does not keep. */
export async function measure(
  plan: Plan,
  candidates: Candidates,
  sample: Sample,
  options: Options,
): Promise<Measurements> {
  const { liveFlushes, oneVisitorIn = 1, maxHeldEntries = MAX_HELD_ENTRIES } = options;
  const siblings = new Siblings();
  const readings = candidates.tables.map((table) => siblings.compare(table, plan.flushEveryMs, candidates.flushesMs));
  // The one at the current interval comes first. The others are there only for their writes, and end with the live part.
  const replays = await Promise.all(
    [...siblings.byFlush].map(([flushEveryMs, meters]) =>
      Replay.open({ ...plan, flushEveryMs }, sample.inputs, [...meters.values()], sample.lookups),
    ),
  );
  const [main] = replays;
  const isSampled = visitorSampler(oneVisitorIn);
  let [events, firstMs, lastMs, flushes, isCutShort] = [0, 0, 0, 0, false];
  const soFar = (): Stretch => ({ events, spanMs: lastMs - firstMs });
  const flushOf = (timeMs: number): number => Math.ceil(timeMs / plan.flushEveryMs);
  const endLivePart = async (): Promise<Stretch> => {
    for (const replay of replays) await replay.drain();
    for (const replay of replays.splice(1)) await replay.close();
    return soFar();
  };

  try {
    let live: Stretch | undefined;
    for await (const event of sample.events) {
      if (!isSampled(event)) continue;
      isCutShort = replays.reduce((held, { heldEntries }) => held + heldEntries, 0) > maxHeldEntries;
      if (isCutShort) break;
      if (flushOf(event.arrivalMs) > flushOf(lastMs) && ++flushes > liveFlushes) live ??= await endLivePart();
      for (const replay of replays) await replay.add(event);
      firstMs ||= event.arrivalMs;
      lastMs = event.arrivalMs;
      options.onProgress?.(events + 1);
      events++;
    }
    if (live === undefined) live = await endLivePart();
    else await main.drain();
    return {
      sample: { ...soFar(), outcomes: main.outcomes, isCutShort },
      live,
      tables: readings.map((read) => read()),
    };
  } finally {
    for (const replay of replays) await replay.close();
  }
}

/** Candidates as tables of their own, which share one replay if they share a flush interval. */
class Siblings {
  readonly byFlush = new Map<number, Map<string, TableMeter>>();

  /** Adds a table's candidates, and returns the function that reads their meters. */
  compare(
    { table, sizesMs, gracesMs }: Candidates['tables'][number],
    currentFlushMs: number,
    flushesMs: readonly number[],
  ): () => TableMeasurements {
    const meterOf = (change: Partial<TablePlan>, flushEveryMs = currentFlushMs): TableMeter => {
      const candidate = { ...table, ...change };
      return this.meterOf(candidate, flushEveryMs, flushEveryMs === currentFlushMs && candidate.write === table.write);
    };
    const current = meterOf({});
    const windows = sizesMs.map((sizeMs) => {
      const window = resized(table.window, sizeMs);
      return { sizeMs, updates: meterOf({ window, write: 'updates' }), final: meterOf({ window, write: 'final' }) };
    });
    const graces = gracesMs.map((graceMs) => ({ graceMs, meter: meterOf({ window: { ...table.window, graceMs } }) }));
    const flushes = flushesMs.map((flushEveryMs) => ({
      flushEveryMs,
      meter: meterOf({ write: 'updates' }, flushEveryMs),
    }));
    return () => ({
      name: table.name,
      events: current.events,
      bytes: current.bytes,
      windows: windows.map((it) => ({
        sizeMs: it.sizeMs,
        ...it[table.write].outcome,
        updates: it.updates.written,
        final: it.final.written,
      })),
      graces: graces.map(({ graceMs, meter }) => ({ graceMs, ...meter.outcome })),
      flushes: flushes.map(({ flushEveryMs, meter }) => ({ flushEveryMs, ...meter.written })),
    });
  }

  /** The current setting is on each ladder, and runs once. */
  private meterOf(table: TablePlan, flushEveryMs: number, countsRows: boolean): TableMeter {
    const meters = this.byFlush.get(flushEveryMs) ?? new Map<string, TableMeter>();
    const key = JSON.stringify(table);
    // A table's name is in each key of its state, so all are of one length.
    const name = `t${String(meters.size).padStart(4, '0')}`;
    const meter = meters.get(key) ?? new TableMeter({ ...table, name }, countsRows);
    this.byFlush.set(flushEveryMs, meters.set(key, meter));
    return meter;
  }
}
