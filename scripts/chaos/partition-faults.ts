import { type Fault, linger, type Scene } from './faults';
import { until } from './until';

const COUNTS = [2, 3, 4, 6, 8];

/** Changes of `partitions`, in the midst of the other lanes' faults. A command that fails leaves the rest to the workers. */
export function partitionFaults(scene: Scene): Fault[] {
  const { site, random, signal } = scene;
  return [
    {
      kind: 'partitions: changed',
      async inject() {
        const command = await site.changePartitions(random.pick(COUNTS));
        await until('the change of partitions', signal, async () => command.pid === undefined);
      },
    },
    {
      kind: 'partitions: apply killed midway',
      async inject() {
        const command = await site.changePartitions(random.pick(COUNTS));
        await linger(scene, [3000, 15_000]);
        await command.stop('SIGKILL');
      },
    },
  ];
}
