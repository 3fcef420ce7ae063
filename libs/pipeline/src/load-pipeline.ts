import { dirname } from 'node:path';
import { readTextFile } from '@windrow/files';
import { withLookupFiles } from '@windrow/lookups';
import type { Plan } from '@windrow/plan';
import { parsePipeline } from './parse-pipeline';

const MAX_FILE_BYTES = 1 << 20;

/** Reads and compiles a pipeline file. Anything wrong with it, or with the path, is a `UsageError`. */
export async function loadPipeline(path: string): Promise<Plan> {
  return withLookupFiles(parsePipeline(await readTextFile(path, MAX_FILE_BYTES), path), dirname(path));
}
