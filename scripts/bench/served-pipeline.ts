// For scenarios that fill a pipeline's tables by SQL, and then time the query service.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { freePort, ServerProcess } from '@windrow/infra';
import { loadPipeline } from '@windrow/pipeline';
import { Postgres, PostgresDatabase } from '@windrow/postgres';
import { OperatorError } from '@windrow/runtime';
import type { Rig, Run } from './rig';

/** Makes the empty tables of a pipeline under the run's name, and returns the path of its file. */
export async function createPipeline({ databaseUrl }: Rig, { name, directory }: Run, model: string): Promise<string> {
  const file = join(directory, 'pipeline.yaml');
  await writeFile(file, (await readFile(model, 'utf8')).replace(/^name: .*/m, `name: ${name}`));
  const postgres = new Postgres(databaseUrl, 1);
  const definition = { plan: await loadPipeline(file), instance: name, partitions: 1, revision: 1 };
  await new PostgresDatabase(postgres, name).prepare(definition).finally(() => postgres.close());
  return file;
}

export async function whileServing(
  rig: Rig,
  run: Run,
  file: string,
  work: (origin: string, service: ServerProcess) => Promise<void>,
): Promise<void> {
  const port = await freePort();
  const service = new ServerProcess({
    name: 'windrow serve',
    command: [process.execPath, 'dist/windrow.js', 'serve', file, '--port', String(port)],
    env: { DATABASE_URL: rig.databaseUrl },
    logFile: join(run.directory, 'output.log'),
  });
  try {
    await service.waitForOutput('Serving');
    await work(`http://127.0.0.1:${port}`, service);
  } finally {
    await service.stop('SIGTERM');
  }
}

export async function get(url: string, query: Record<string, string>): Promise<Response> {
  const response = await fetch(`${url}?${new URLSearchParams(query)}`);
  if (!response.ok) throw new OperatorError(`${response.url} answered ${await response.text()}`);
  return response;
}
