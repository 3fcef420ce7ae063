export * from './campaigns';
export { dropPipeline } from './drop-pipeline';
export { Postgres, type Query } from './postgres';
export { PostgresDatabase } from './postgres-database';
export { readSnapshot } from './read-snapshot';
export { openRows, type RowsQuery, selectRows } from './select-rows';
export { type MergedRows, selectSeries } from './select-series';
export { type Bind, parameters, type Selection, selectionSql } from './selection';
export { MAX_STEPS, TimeSteps } from './time-steps';
