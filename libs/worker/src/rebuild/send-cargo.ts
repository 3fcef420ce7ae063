import { type CargoEntry, cargoEntries, changelogOf, packCargo } from '@windrow/engine';
import type { Definition, Plan } from '@windrow/plan';
import { restore } from '@windrow/state';
import { toAggregates } from '../to-aggregates';
import type { RebuildPorts } from './ports';
import type { Staging } from './staging';

interface Contents {
  /** That the live pipeline will go on with. */
  readonly plan: Plan;
  readonly staging: Staging;
  readonly forgotten: readonly string[];
  /** No live task's watermark is lower. */
  readonly watermarkMs: number;
}

/** Sends each aggregate task its part of the rebuilt state. Without `contents`, each gets an empty cargo. */
export async function sendCargo(cut: Definition, contents: Contents | undefined, ports: RebuildPorts): Promise<void> {
  const { kafka, clock, code } = ports;
  const partitions = Array.from({ length: cut.partitions }, (_, partition) => partition);
  const send = async (partition: number, entries: AsyncIterable<CargoEntry> | CargoEntry[]): Promise<void> => {
    let piece = 0;
    for await (const bytes of packCargo(entries)) {
      const message = {
        kind: 'cargo',
        revision: cut.revision,
        piece: piece++,
        base64: bytes.toString('base64'),
      } as const;
      await kafka.append([toAggregates(cut, message)[partition]]);
    }
  };
  if (contents === undefined) {
    for (const partition of partitions) await send(partition, []);
    return;
  }

  const { staging, ...terms } = contents;
  const staged = await staging.definition();
  const { signal } = new AbortController();
  await ports.withStores(staged.plan.name, async (open) => {
    // No task has the number after the last.
    const scratch = await open(cut.partitions);
    try {
      for (const partition of partitions) {
        const store = await open(partition);
        try {
          await restore({
            store,
            log: kafka,
            clock,
            ...changelogOf(staged, partition),
            signal,
            onProgress: () => undefined,
          });
          await send(partition, cargoEntries({ ...terms, operator: staging.operator, code, store, scratch }));
        } finally {
          await store.close();
        }
      }
    } finally {
      await scratch.close();
    }
  });
}
