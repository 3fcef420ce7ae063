import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parseDocument } from 'yaml';
import type { System } from './system';

export const windrow: System = {
  name: 'windrow',

  async prepare({ brokers, databaseUrl }, { name, directory }, inputTopic) {
    const pipeline = parseDocument(await readFile('scripts/bench/benchmark.yaml', 'utf8'));
    pipeline.set('name', name);
    pipeline.setIn(['input', 'topics'], [inputTopic]);
    const pipelineFile = join(directory, 'pipeline.yaml');
    await writeFile(pipelineFile, pipeline.toString());
    return {
      command: [process.execPath, 'dist/windrow.js', 'run', pipelineFile, '--drain'],
      // Only these, so that the TLS and SASL settings of a user's own cluster stay out.
      env: { KAFKA_BROKERS: brokers.join(','), DATABASE_URL: databaseUrl, WINDROW_STATE_DIR: join(directory, 'state') },
      table: `${name}.session_minutes`,
    };
  },
};
