// Routing pauses as it does for `apply`: a change is announced, here one that changes nothing. Workers finish a change
// whose definition has lain still for some seconds, so the pause lasts only while this process keeps touching that.
import { definitionWrite, readDefinition, type StoredDefinition } from '@windrow/engine';
import type { Write } from '@windrow/log';
import { bareDefinition, type Plan, type RowSwap } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { finishChange } from '../apply-plan';
import { fenceRouteTasks, inputPartitions } from '../inputs';
import { changeDefinition } from '../stored-definition';
import { toAggregates } from '../to-aggregates';
import { type Offsets, routedOffsets } from './coverage';
import type { RebuildPorts } from './ports';

const HEARTBEAT_MS = 1000;

export interface Cut {
  /** The revision that begins at the cut. No event is routed under it. */
  readonly definition: StoredDefinition;
  readonly offsets: Offsets;
}

/** Pauses routing for `work`, and goes on with the plan and the swap that it gives. If it fails, nothing changes. */
export async function atCut<Order extends { readonly plan: Plan; readonly swap: RowSwap }>(
  live: StoredDefinition,
  ports: RebuildPorts,
  work: (cut: Cut) => Promise<Order>,
): Promise<Order> {
  const { kafka, clock } = ports;
  const { name } = live.plan;
  const next = { ...live.plan, rebuild: undefined };
  await changeDefinition(kafka, clock, name, async (stored) => {
    if (stored?.next) throw overtaken(live.plan);
    const definition = { ...expectUnchanged(live, stored), next };
    return { definition, writes: [definitionWrite(definition)] };
  });

  const stopping = new AbortController();
  const beating = keepPaused(name, ports, stopping.signal);
  try {
    let offsets!: Offsets;
    const cut = await changeDefinition(kafka, clock, name, async (stored) => {
      if (!stored?.next) throw overtaken(live.plan);
      const revision = expectUnchanged(live, stored).revision + 1;
      await fenceRouteTasks(kafka, live.plan);
      offsets = await routedOffsets(kafka, live.plan);
      const definition = { ...stored, plan: { ...next, rebuild: { cutRevision: revision } }, revision };
      return { definition, writes: await revisionAtOnce(definition, undefined, ports) };
    });

    const order = await work({ definition: cut, offsets });
    await changeDefinition(kafka, clock, name, async (stored) => {
      const plan = { ...order.plan, rebuild: undefined };
      const definition = { ...expectUnchanged(cut, stored), plan, revision: order.swap.revision, next: undefined };
      return { definition, writes: await revisionAtOnce(definition, order.swap, ports) };
    });
    return order;
  } catch (error) {
    // If this fails too, a worker ends the pause.
    await finishChange(kafka, clock, name).catch(() => undefined);
    throw error;
  } finally {
    stopping.abort();
    await beating;
  }
}

/** Returns `stored`, if it is still the revision that the rebuild set out from. */
export function expectUnchanged(known: StoredDefinition, stored: StoredDefinition | undefined): StoredDefinition {
  if (stored?.repartitioning) {
    throw new OperatorError(
      `The partitions of ${known.plan.name} are being changed, so nothing was rebuilt. Let \`windrow apply\` finish, and run this again.`,
    );
  }
  if (stored?.instance !== known.instance || stored.revision !== known.revision) throw overtaken(known.plan);
  return stored;
}

export function overtaken({ name }: Plan): OperatorError {
  return new OperatorError(
    `${name} was changed during the rebuild, or gave up waiting for it, so nothing was replaced. Run it again.`,
  );
}

/** The drain has each task commit as soon as it has the revision, and so report it. */
async function revisionAtOnce(
  definition: StoredDefinition,
  swap: RowSwap | undefined,
  { kafka }: RebuildPorts,
): Promise<Write[]> {
  const deployment = {
    ...bareDefinition(definition),
    inputs: await inputPartitions(kafka, definition.plan.input.topics),
  };
  return [
    ...toAggregates(definition, { kind: 'revision', deployment, swap }),
    ...toAggregates(definition, { kind: 'drain', targets: [] }),
    definitionWrite(definition),
  ];
}

async function keepPaused(pipeline: string, { kafka, clock }: RebuildPorts, signal: AbortSignal): Promise<void> {
  for (await clock.sleep(HEARTBEAT_MS, signal); !signal.aborted; await clock.sleep(HEARTBEAT_MS, signal)) {
    // A beat that is missed can only end the pause, which the last transaction would notice.
    await readDefinition(kafka, pipeline, 'barrier').catch(() => undefined);
  }
}
