export { serverErrorOf } from './connection/failures';
export { Postgres, type Query } from './connection/postgres';
export { countUnmatched } from './query/campaigns/count-unmatched';
export {
  countVisitors,
  countVisitorsBy,
  findRevenueCap,
  type GroupCounts,
  type RevenueCap,
} from './query/campaigns/count-visitors';
export { type Counts, NO_COUNTS, type StepCounts, sumByVariation } from './query/campaigns/counts';
export { type CampaignOutline, findCampaign, listCampaigns, MAX_VARIATIONS } from './query/campaigns/list-campaigns';
export { readCounters } from './query/campaigns/read-counters';
export { type CampaignScope, LEFT_OUT, readByKeyOnly, visitorsOf } from './query/campaigns/scope';
export { readSnapshot } from './query/read-snapshot';
export { ROW_COUNT } from './query/roll-up';
export { selectExtent } from './query/select-extent';
export { type HeatGrid, selectHeatCells, selectHeatPages, selectUsualWidth } from './query/select-heat';
export {
  countUnexportable,
  type OldestKept,
  type RejectsFilter,
  type RejectsSummary,
  selectRejects,
  summarizeRejects,
} from './query/select-rejects';
export { openRows, RANKED_CHARACTERS, type RowsQuery, selectRows } from './query/select-rows';
export { type RolledUpRows, selectSeries } from './query/select-series';
export { selectGroups, selectTotals, type Totals } from './query/select-totals';
export type { Selection } from './query/selection';
export { TimeSteps } from './query/time-steps';
export { changeTables, expectRoomForChange } from './schema/change-tables';
export { dropLeftovers } from './schema/drop-leftovers';
export { dropPipeline } from './schema/drop-pipeline';
export { schemaBytes } from './schema/schema-bytes';
export { PostgresDatabase } from './sink/postgres-database';
