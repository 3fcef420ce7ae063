import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import type { Rig, Run } from '../rig';
import type { Job, System } from './system';

export const windrow: System = {
  name: 'windrow',

  async prepare(rig, run, inputTopic) {
    const job = await windrowJob(rig, run, inputTopic);
    return { ...job, command: [...job.command, '--drain'] };
  },
};

/** `windrow run` on a pipeline `file`, with `settings` added to it. */
export async function windrowJob(
  rig: Rig,
  run: Run,
  inputTopic: string,
  { file = 'scripts/bench/benchmark.yaml', settings = {} } = {},
): Promise<Job> {
  const pipeline = parse(await readFile(file, 'utf8')) as { input: object };
  const input = { ...pipeline.input, topics: [inputTopic] };
  const pipelineFile = join(run.directory, 'pipeline.yaml');
  await writeFile(pipelineFile, stringify({ ...pipeline, name: run.name, input, ...settings }));
  return {
    command: [process.execPath, 'dist/windrow.js', 'run', pipelineFile],
    // Only these, so that the TLS and SASL settings of a user's own cluster stay out.
    env: { KAFKA_BROKERS: rig.brokers.join(','), DATABASE_URL: rig.databaseUrl, WINDROW_STATE_DIR: stateDirOf(run) },
    table: `${run.name}.session_minutes`,
  };
}

export function stateDirOf({ directory }: Run): string {
  return join(directory, 'state');
}
