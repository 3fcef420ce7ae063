import { compilePipeline, type PipelineDefinition } from '@windrow/pipeline';

/** Checks a pipeline as `windrow check` does, but for its lookup files, and returns it. Throws an error with a line for each problem. */
export function definePipeline(definition: PipelineDefinition): PipelineDefinition {
  compilePipeline(definition);
  return definition;
}
