import { MemoryCluster } from '@windrow/log';
import { ManualClock } from '@windrow/testing';
import { MemoryDatabase } from '../../src/memory-database';

/** A log that keeps to each topic's `max.message.bytes`, and a database, for one trial. */
export function inMemory() {
  const clock = new ManualClock(Date.UTC(2026, 0, 5, 12));
  const database = new MemoryDatabase();
  const log = new MemoryCluster(clock).connect();
  return {
    name: 'shop',
    clock,
    log,
    database,
    rowsOf: (table) => database.rows(table),
    rejects: () => database.rejects,
  };
}
