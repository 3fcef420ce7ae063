import { servedPipeline } from './served-pipeline';

export const MONDAY = Date.UTC(2026, 2, 2);
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const iso = (timeMs) => new Date(timeMs).toISOString();

export const exposure = (experiment_id, uuid, variation, fields = {}) => {
  return {
    event: 'exposure',
    experiment_id,
    uuid: `${experiment_id} ${uuid}`,
    variation,
    timestamp: MONDAY,
    ...fields,
  };
};
export const purchase = (experiment, uuid, revenue, fields = {}) => {
  return { event: 'purchase', uuid: `${experiment} ${uuid}`, revenue, timestamp: MONDAY + 10 * DAY, ...fields };
};

/** A pipeline with campaigns and segments of several types, served from a database whose zone is not UTC. */
export async function servedCampaigns(events) {
  const definition = {
    input: { topics: ['clicks'], visitor: 'uuid', id: 'event_id' },
    fields: {
      source: 'text',
      age: 'integer',
      query: { type: 'map', from: 'url', derive: 'query' },
      revenue: 'decimal',
      key: 'text',
    },
    predicates: { known: { source: { exists: true } } },
    campaigns: { exposure: { event: 'exposure' }, conversion: { event: 'purchase' }, grace: '30d' },
  };
  const pipeline = await servedPipeline(definition, events);
  const databaseUrl = new URL(process.env.DATABASE_URL);
  databaseUrl.searchParams.set('options', '-c timezone=Asia/Shanghai');
  const { get } = await pipeline.serve({ databaseUrl: databaseUrl.href });
  return { pipeline, get };
}
