// A schema checks and types the events. filter and map change them before they are counted.
import { pipeline } from 'windrow';
import { z } from 'zod';

const Click = z.object({ uuid: z.string(), event: z.string(), url: z.string(), timestamp: z.number() });

const shop = pipeline('shop');

shop
  .stream(['shop-clicks'], { schema: Click })
  .filter((click) => click.event !== 'ping')
  .map((click) => ({ ...click, section: new URL(click.url).pathname.split('/')[1] || 'home' }))
  .keyBy('uuid', { fields: { section: 'text' } })
  .groupBy('section')
  .windowedBy({ tumbling: '1m' })
  .aggregate({ views: { count: 'events' } })
  .toTable('sections');

export default shop;
