// The package's main export. Whatever is named here, and every type that it mentions, is a promise to users.

export {
  type CustomAggregate,
  type KeyedStream,
  pipeline,
  type Pipeline,
  type PipelineDefinition,
  type Stream,
} from '@windrow/pipeline';
export { definePipeline } from './define-pipeline';
export { runWorker, type WorkerOptions } from './run-worker';
export { createTestDriver, type Counts, type RejectedEvent, type Row, type TestDriver } from './test-driver';
