export * from './campaigns';
export { dropPipeline } from './drop-pipeline';
export { Postgres, type Query } from './postgres';
export { PostgresDatabase } from './postgres-database';
export { type RowsQuery, selectRows } from './select-rows';
export { type Bind, parameters, type Selection, selectionSql } from './selection';
export { MAX_STEPS, TimeSteps } from './time-steps';
