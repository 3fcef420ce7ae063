export { MemoryDatabase } from './memory-database';
export { PipelineDriver } from './pipeline-driver';
export { previewTables } from './preview-tables';
