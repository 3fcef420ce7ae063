import { isoTime } from '@windrow/events';
import type { RebuildCut, RebuildPlan, Reconciling, WindowedRelation } from '@windrow/plan';
import { storedFieldsOf } from './join/join-plan';
import { pastOf, type TablePlan } from './table-plan';

/** The named table alone, in its present shape throughout, and keeping its rows for ever. Its state is laid out alike. */
export function isolateTable<Table extends TablePlan>(tables: readonly Table[] = [], name: string): Table[] {
  return tables
    .filter((table) => table.name === name)
    .map((table) => {
      const { stateName, storedCells } = pastOf(table);
      const kept = { stateName, storedCells, ...(table.joins && { storedFields: storedFieldsOf(table) }) };
      return { ...table, past: { ...kept, window: { shapes: [], graces: [] } }, retainMs: undefined };
    });
}

/**
 * `isKeyedByWindow` says that each entry of the table's state belongs to certain rows, and can be judged with them.
 * Otherwise the state is replaced whole, or not at all.
 */
export function planTableRebuild<Table extends TablePlan>(
  tables: readonly Table[],
  { name, windowed: { windowing, retainMs } }: WindowedRelation,
  isKeyedByWindow: boolean,
  { uncoveredUntilMs, watermarkMs, completeUntilMs, mayRepairState }: RebuildCut,
): RebuildPlan<readonly Table[]> {
  const table = tables.find((it) => it.name === name) as Table;
  const past = pastOf(table);
  const fromMs = uncoveredUntilMs === undefined ? 0 : uncoveredUntilMs + windowing.reachMs + 1;
  const expiredUntilMs = retainMs === undefined ? undefined : Math.max(0, completeUntilMs - retainMs);
  const notes =
    uncoveredUntilMs === undefined
      ? []
      : [
          `Kafka no longer holds all events up to ${isoTime(uncoveredUntilMs)}. Windows that reach back that far were left alone.`,
        ];
  const onlyComplete = (reason: string): RebuildPlan<readonly Table[]> => {
    const untilMs = Math.max(0, Math.min(completeUntilMs, windowing.stableUntilMs(watermarkMs)));
    const left = untilMs > 0 ? `Windows that end after ${isoTime(untilMs)} are open, and` : 'All windows are open, and';
    return {
      spec: tables,
      scope: { fromMs, untilMs, expiredUntilMs },
      notes: [...notes, `${left} were left alone: ${reason}.`],
    };
  };

  if (!mayRepairState) return onlyComplete('workers of 0.1.0 cannot take over state. Upgrade them, and run this again');
  if (fromMs === 0) {
    // All history is redrawn, so no earlier shape is left, not even one that had yet to give way.
    const redrawn = { ...table, past: { ...past, window: { ...past.window, shapes: [] } } };
    const spec = past.window.shapes.length > 0 ? tables.map((it) => (it === table ? redrawn : it)) : tables;
    return { spec, scope: { fromMs, expiredUntilMs }, notes };
  }
  const longestMs = Number.isFinite(windowing.longestMs) ? windowing.longestMs : 0;
  const openFromMs = completeUntilMs - longestMs;
  if (openFromMs < (past.window.shapes.at(-1)?.untilMs ?? -Infinity)) {
    return onlyComplete('some may be of its earlier shape. Run this again once they are complete');
  }
  if (!isKeyedByWindow && openFromMs < fromMs) {
    return onlyComplete('some may need events that are gone. Run this again once they are complete');
  }
  return { spec: tables, scope: { fromMs, expiredUntilMs }, notes };
}

/** For a map whose keys start with a fixed window: `endMs:double, lengthMs:varint`. */
export function reconcileByWindow({ key, live, rebuilt, scope }: Reconciling): Buffer | undefined {
  return key.double() - key.varint() >= scope.fromMs ? rebuilt : live;
}
