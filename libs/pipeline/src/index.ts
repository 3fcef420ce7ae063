export { compilePipeline } from './compile-pipeline';
export { isolateOperator, withoutLateness } from './derive-plan';
export { eventKeysOf } from './event-keys';
export { announceChange, type Evolution, evolvePlan, nameOfLeftover } from './evolve-plan';
export { loadPipeline } from './load-pipeline';
export { checkFieldName, checkPipelineName } from './names';
export { parsePipeline } from './parse-pipeline';
export { planDifferences } from './plan-differences';
export type { PipelineDefinition, TableDefinition } from './syntax';
