export { countVisitors, countVisitorsBy, type GroupCounts } from './count-visitors';
export { type Counts, NO_COUNTS, type StepCounts, sumByVariation } from './counts';
export { type CampaignOutline, findCampaign, listCampaigns, MAX_VARIATIONS } from './list-campaigns';
export { readCounters } from './read-counters';
export { type CampaignScope, readByKeyOnly, visitorsOf } from './scope';
