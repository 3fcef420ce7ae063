import { withLookupFiles } from '@windrow/lookups';
import { compilePipeline, loadPipeline, type PipelineDefinition } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';

/** Compiles a definition, or the file at a path. */
export async function planOf(pipeline: PipelineDefinition | string): Promise<Plan> {
  return typeof pipeline === 'string' ? loadPipeline(pipeline) : withLookupFiles(compilePipeline(pipeline), '.');
}
