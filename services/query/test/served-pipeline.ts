import { randomUUID } from 'node:crypto';
import { MemoryDatabase, PipelineDriver } from '@windrow/in-memory';
import { compilePipeline } from '@windrow/pipeline';
import { dropPipeline, Postgres, PostgresDatabase } from '@windrow/postgres';
import { startQueryService } from '@windrow/query';
import { createLogger } from '@windrow/runtime';

/**
 * A schema of its own with the rows that the engine makes of `events`, and services to start on it. `later` has changes
 * to apply after those, and the events that follow.
 */
export async function servedPipeline(definition, events, later?) {
  const name = `query_${randomUUID().slice(0, 8)}`;
  const planOf = (changes?) =>
    compilePipeline({ name, input: { topics: ['clicks'], visitor: 'uuid' }, ...definition, ...changes });
  const written = jest.spyOn(MemoryDatabase.prototype, 'write');
  const driver = await PipelineDriver.open(planOf(), { nowMs: Date.UTC(2027, 0) });
  await driver.send(events);
  await driver.drain();
  if (later) {
    await driver.apply(planOf(later.changes));
    await driver.send(later.events);
    await driver.drain();
  }
  await driver.close();

  const postgres = new Postgres(process.env.DATABASE_URL, 3);
  const database = new PostgresDatabase(postgres, name);
  const memory = written.mock.contexts[0];
  const { revision: newest } = await memory.definition();
  for (let revision = 1; revision <= newest; revision++) await database.prepare(await memory.definition(revision));
  for (const [under, batch] of written.mock.calls) await database.write(under, batch);
  written.mockRestore();

  const services = [];
  return {
    name,
    postgres,
    rowsOf: (table) => driver.rows(table),
    async serve(options = {}) {
      const settings = { databaseUrl: process.env.DATABASE_URL, host: '127.0.0.1', port: 0 };
      const service = await startQueryService({
        ...settings,
        pipeline: name,
        logger: createLogger('silent'),
        ...options,
      });
      services.push(service);
      const urlOf = (path, query = {}) => {
        const written = Object.entries(query).map(([key, it]) => [
          key,
          typeof it === 'object' ? JSON.stringify(it) : it,
        ]);
        return `${service.url}${path}?${new URLSearchParams(written)}`;
      };
      const get = async (path, query?, key?) => {
        const response = await fetch(urlOf(path, query), { headers: key ? { authorization: `Bearer ${key}` } : {} });
        const text = await response.text();
        const isJson = /[/+]json/.test(response.headers.get('content-type'));
        return { status: response.status, headers: response.headers, text, ...(isJson && { json: JSON.parse(text) }) };
      };
      return { urlOf, get };
    },
    async close() {
      for (const service of services) await service.close();
      await dropPipeline(postgres, name);
      await postgres.close();
    },
  };
}
