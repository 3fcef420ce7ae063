import {
  branch,
  byName,
  ENDLESS_GRACE_MS,
  namedSections,
  type OperatorKind,
  outlineDuration,
  outlinePredicate,
  type WindowedRelation,
} from '@windrow/plan';
import { NEW_TABLE } from '../evolution';
import { announceTables, evolveTables } from '../windows/evolve-tables';
import { isolateTable, planTableRebuild } from '../windows/rebuild-table';
import { outlineRows } from '../windows/tables-kind';
import { compileFunnel, FUNNEL } from './compile-funnel';
import { funnelOperator } from './funnel-operator';
import type { FunnelPlan } from './funnel-plan';

const MAX_FUNNELS = 100;

/** The file's `funnels`: how far visitors get along a list of steps. Each is an operator. */
export const FUNNELS_KIND = {
  key: 'funnels',
  syntax: namedSections('funnel', FUNNEL, [0, MAX_FUNNELS]).describe(
    'Tables of how many visitors get to each of some steps, by name.',
  ),
  compile: (json, scope, place): readonly FunnelPlan[] | undefined =>
    unlessEmpty(
      Object.entries(json ?? {}).flatMap(
        ([name, funnel]) => compileFunnel(name, funnel ?? null, scope, place.at(name)) ?? [],
      ),
    ),
  comparable: (funnels) => funnels.map((funnel) => ({ ...funnel, past: undefined })),
  outline: (funnels) => ({
    ...byName(funnels, (funnel) =>
      branch({
        ...outlineRows(funnel),
        within: outlineDuration(funnel.withinMs),
        steps: { ...byName(funnel.columns, ({ where }) => outlinePredicate(where)), isOrdered: true },
      }),
    ),
    isOrdered: true,
  }),
  evolve(was, is, at) {
    const { spec, refusals } = evolveTables('funnels', was, is, at, funnelRefusals);
    return { spec: unlessEmpty(spec), refusals };
  },
  announce: announceTables,
  withoutLateness: (funnels) =>
    funnels.map((funnel) => ({ ...funnel, window: { ...funnel.window, graceMs: ENDLESS_GRACE_MS } })),
  isolate: (funnels, name) => unlessEmpty(isolateTable(funnels, name)),
  planRebuild: (funnels, { relations }, cut) => planTableRebuild(funnels, relations[0] as WindowedRelation, false, cut),
  operators: (funnels, visitorField) => funnels.map((funnel) => funnelOperator(funnel, visitorField)),
} satisfies OperatorKind<readonly FunnelPlan[]>;

/** A plan without funnels lacks the key, and so stays one that 0.1.0 can run. */
function unlessEmpty(funnels: readonly FunnelPlan[]): readonly FunnelPlan[] | undefined {
  return funnels.length > 0 ? funnels : undefined;
}

/** A step's test may change, since which steps an event matches is decided once, when it arrives. */
function* funnelRefusals(was: FunnelPlan, is: FunnelPlan): Iterable<string> {
  const [oldSteps, newSteps] = [was, is].map(({ columns }) => columns.map(({ name }) => name).join());
  if (oldSteps !== newSteps) yield `steps: visitors are part of the way through the old ones. ${NEW_TABLE}`;
  if (was.withinMs !== is.withinMs) yield `within: visitors were counted by the old value. ${NEW_TABLE}`;
}
