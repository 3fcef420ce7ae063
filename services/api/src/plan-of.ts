import { withLookupFiles } from '@windrow/lookups';
import { compilePipeline, loadPipeline, type Pipeline, type PipelineDefinition } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';

/** Compiles a definition, a builder, or the file or module at a path. */
export async function planOf(pipeline: PipelineDefinition | Pipeline | string): Promise<Plan> {
  return typeof pipeline === 'string' ? loadPipeline(pipeline) : withLookupFiles(compilePipeline(pipeline), '.');
}
