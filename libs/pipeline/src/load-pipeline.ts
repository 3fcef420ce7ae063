import { readTextFile } from '@windrow/files';
import { parsePipeline } from './parse-pipeline';
import type { Plan } from './plan';

const MAX_FILE_BYTES = 1 << 20;

/** Reads and compiles a pipeline file. Anything wrong with it, or with the path, is a `UsageError`. */
export async function loadPipeline(path: string): Promise<Plan> {
  return parsePipeline(await readTextFile(path, MAX_FILE_BYTES), path);
}
