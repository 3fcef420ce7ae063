export { dropPipeline } from './drop-pipeline';
export { Postgres, type Query } from './postgres';
export { PostgresDatabase } from './postgres-database';
export { type RowsQuery, selectRows } from './select-rows';
