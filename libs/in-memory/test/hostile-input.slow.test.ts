// WINDROW_TEST_HOSTILE_SEEDS runs that many seeds in memory, in place of 20.
import { randomUUID } from 'node:crypto';
import { connectKafka } from '@windrow/log';
import { dropPipeline, Postgres, PostgresDatabase } from '@windrow/postgres';
import { createLogger, systemClock } from '@windrow/runtime';
import { removeTopics } from '@windrow/worker';
import { inMemory } from './hostile/in-memory';
import { runTrial } from './hostile/trial';

const SIZE = { eventsPerRound: 12, maxBytes: 1 << 20 };
const seeds = (first, count) => Array.from({ length: count }, (_, index) => first + index);
const postgres = new Postgres(process.env.DATABASE_URL, 4);
afterAll(() => postgres.close());

async function runOnPostgres(seed, ports) {
  const name = `hostile_${randomUUID().slice(0, 8)}`;
  const rowsOf = (table) => postgres.query(`select * from ${name}."${table}"`);
  const database = new PostgresDatabase(postgres, name);
  try {
    await runTrial(seed, { ...ports, ...SIZE, name, database, rowsOf, rejects: () => rowsOf('rejects') });
  } finally {
    await Promise.all([dropPipeline(postgres, name), removeTopics(ports.log, name)]);
  }
}

describe('hostile events stop no task, and are all accounted for', () => {
  test.each(seeds(1, Number(process.env.WINDROW_TEST_HOSTILE_SEEDS ?? 20)))('in memory: seed %i', async (seed) => {
    await runTrial(seed, { ...inMemory(), ...SIZE });
  });

  test.each(seeds(1001, 12))('with Postgres: seed %i', (seed) => runOnPostgres(seed, inMemory()));

  test.each(seeds(2001, 4))('with Kafka and Postgres: seed %i', async (seed) => {
    const log = connectKafka({ brokers: process.env.KAFKA_BROKERS.split(',') }, createLogger('silent'));
    await runOnPostgres(seed, { log, clock: systemClock }).finally(() => log.close());
  });
});
