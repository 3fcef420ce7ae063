import bookkeeping from './0001-bookkeeping.sql';

/** Run in order, each once, with the pipeline's schema as the search path. A released one is never edited. */
export const MIGRATIONS: readonly string[] = [bookkeeping];

export { default as CAMPAIGN_TABLES } from './campaigns.sql';
