// A sliding window with `having` keeps a row only for someone who clicked ten times within five seconds.
import { pipeline } from 'windrow';

const shop = pipeline('shop');

shop
  .stream(['shop-clicks'])
  .keyBy('uuid', { fields: { event: 'text' } })
  .where({ event: 'click' })
  .groupBy('uuid')
  .windowedBy({ sliding: '5s' })
  .aggregate({ clicks: { count: 'events' } })
  .toTable('bursts', { having: { clicks: { gte: 10 } } });

export default shop;
