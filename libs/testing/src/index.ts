export { ManualClock } from './manual-clock';
export { type DriverOptions, PipelineDriver } from './pipeline-driver';
export { type PreviewTable, previewTables } from './preview-tables';
