import { dirname, resolve } from 'node:path';
import { isModulePath, loadModule } from '@windrow/code';
import { readTextFile } from '@windrow/files';
import { withLookupFiles } from '@windrow/lookups';
import { CODE, type Plan } from '@windrow/plan';
import { UsageError } from '@windrow/runtime';
import { isBuilder } from './builder/built';
import { compilePipeline } from './compile-pipeline';
import type { PipelineDefinition } from './syntax';

const MAX_FILE_BYTES = 1 << 20;

/** Reads and compiles a pipeline file or module. Anything wrong with it, or with the path, is a `UsageError`. */
export async function loadPipeline(path: string): Promise<Plan> {
  return withLookupFiles(await (isModulePath(path) ? compileModule(path) : compileFile(path)), dirname(path));
}

/** The YAML parser is loaded only now, since a worker's threads load modules and never files. */
async function compileFile(path: string): Promise<Plan> {
  const { parsePipeline } = await import('./parse-pipeline');
  return parsePipeline(await readTextFile(path, MAX_FILE_BYTES), path);
}

async function compileModule(path: string): Promise<Plan> {
  const exported = await loadModule(path);
  if (!isBuilder(exported) && (exported as Partial<PipelineDefinition>).input === undefined) {
    throw new UsageError(`${path}: its default export must be what pipeline() returned, or a definition.`);
  }
  const plan = compilePipeline(exported as PipelineDefinition, path);
  return plan[CODE] ? { ...plan, [CODE]: { ...plan[CODE], modulePath: resolve(path) } } : plan;
}
