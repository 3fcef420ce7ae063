import { compilePipeline } from '@windrow/pipeline';
import { welcome } from './welcome';

test('a pipeline with only campaigns is shown how to read those', () => {
  const plan = compilePipeline({
    name: 'shop',
    input: { topics: ['clicks'], visitor: 'uuid' },
    fields: { event: 'text' },
    campaigns: { exposure: { event: 'exposure' }, conversion: { event: 'conversion' } },
  });
  const servers = { kafka: { brokers: ['kafka:9092'] }, databaseUrl: 'postgres://db/shop' };
  const lines = welcome(plan, servers, { query: 'http://query', collector: 'http://collector' }, { dataDir: 'data' });
  expect(lines).toContain("  curl 'http://query/v1/campaigns'");
  expect(lines).toContainEqual(expect.stringContaining('select * from shop.campaign_hits '));
});
