import { readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { parse, stringify } from 'yaml';
import type { Rig, Run } from '../rig';
import type { Job, System } from './system';

interface Variant {
  readonly file?: string;
  /** They are added to the file. */
  readonly settings?: object;
  /** The checkout whose build runs. */
  readonly build?: string;
}

export const windrow = draining('windrow');

/** The job of in-code.ts, as a module of a user's. */
export const windrowInCode: System = {
  name: 'windrow-code',

  async prepare(rig, run, inputTopic) {
    const job = await windrowJob(rig, run, inputTopic);
    const file = join(run.directory, 'pipeline.ts');
    const lines = [
      "import { pipeline } from 'windrow';",
      `import { inCode } from ${JSON.stringify(resolve('scripts/bench/in-code.ts'))};`,
      `export default inCode(pipeline('${run.name}'), '${inputTopic}');`,
    ];
    await writeFile(file, lines.join('\n'));
    return { ...job, command: [...job.command.slice(0, -1), file, '--drain'] };
  },
};

export function draining(name: string, variant?: Variant): System {
  return {
    name,
    async prepare(rig, run, inputTopic) {
      const job = await windrowJob(rig, run, inputTopic, variant);
      return { ...job, command: [...job.command, '--drain'] };
    },
  };
}

/** `windrow run` on a pipeline `file`, with `settings` added to it. */
export async function windrowJob(
  rig: Rig,
  run: Run,
  inputTopic: string,
  { file = 'scripts/bench/benchmark.yaml', settings = {}, build = '.' }: Variant = {},
): Promise<Job> {
  const pipeline = parse(await readFile(file, 'utf8')) as { input: object };
  const input = { ...pipeline.input, topics: [inputTopic] };
  const pipelineFile = join(run.directory, 'pipeline.yaml');
  await writeFile(pipelineFile, stringify({ ...pipeline, name: run.name, input, ...settings }));
  return {
    command: [process.execPath, join(build, 'dist/windrow.js'), 'run', pipelineFile],
    // Only these, so that the TLS and SASL settings of a user's own cluster stay out.
    env: { KAFKA_BROKERS: rig.brokers.join(','), DATABASE_URL: rig.databaseUrl, WINDROW_STATE_DIR: stateDirOf(run) },
    table: `${run.name}.session_minutes`,
  };
}

export function stateDirOf({ directory }: Run): string {
  return join(directory, 'state');
}
