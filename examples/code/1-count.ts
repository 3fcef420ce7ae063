// Read, key, window and count. This much needs no code, and runs as fast as the same pipeline in a file.
import { pipeline } from 'windrow';

const shop = pipeline('shop');

shop
  .stream(['shop-clicks'])
  .keyBy('uuid', { fields: { url: 'text' } })
  .groupBy('url')
  .windowedBy({ tumbling: '1m' })
  .aggregate({ views: { count: 'events' }, visitors: { count: 'visitors' } })
  .toTable('pages');

export default shop;
