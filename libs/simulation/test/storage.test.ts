import { UnavailableError } from '@windrow/runtime';
import { play, visitors } from './scene';

const HOUR_MS = 3_600_000;
const sizesOf = (postgres, disk) => ({ postgresBytes: async () => postgres, diskBytes: async () => disk });

test("storage adds up the live workers' disks, and a server that will not say stops nothing", () =>
  play(async (scene) => {
    const postgresBytes = () => Promise.reject(new UnavailableError('A table is locked.'));
    const workers = [100, 20].map((disk) => scene.start({ sizes: { ...sizesOf(0, disk), postgresBytes } }));
    await scene.send(visitors(10));
    await scene.clock.sleep(70_000);
    const { storage } = await scene.status();
    expect(storage).toMatchObject({ postgres: { bytes: null }, levelDb: { bytes: 120 } });
    expect(storage.kafka.bytes).toBeGreaterThan(0);
    expect(await Promise.all(workers.map((worker) => worker.stop()))).toEqual([undefined, undefined]);
  }));

test('the disk of a worker that does not report one, as those of 0.1.0 do not, makes the total unknown', () =>
  play(async (scene) => {
    scene.start({ sizes: sizesOf(1, 100) });
    await scene.clock.sleep(1000);
    scene.start();
    await scene.clock.sleep(70_000);
    expect((await scene.status()).storage).toMatchObject({ postgres: { bytes: 1 }, levelDb: { bytes: null } });
  }));

test('runs of --drain that are hours apart give the growth a day', () =>
  play(
    async (scene) => {
      await scene.drain({ sizes: sizesOf(1_000_000, 0) });
      await scene.clock.sleep(6 * HOUR_MS);
      await scene.drain({ sizes: sizesOf(1_001_000, 0) });
      const { bytes, growthPerDay } = (await scene.status()).storage.postgres;
      expect([bytes, growthPerDay]).toEqual([1_001_000, expect.closeTo(4000, -1)]);
    },
    {},
    7 * HOUR_MS,
  ));
