// A custom aggregate keeps any JSON as its state. Sessions merge, so it says how two states do.
import { pipeline } from 'windrow';

const shop = pipeline('shop');

shop
  .stream(['shop-clicks'])
  .keyBy('uuid', { fields: { url: 'text' } })
  .groupBy('uuid')
  .windowedBy({ session: '30m' })
  .aggregate({
    events: { count: 'events' },
    pages: {
      type: 'integer',
      init: (): string[] => [],
      add: (seen, { url }) => (url === null || seen.includes(url) ? seen : [...seen, url]),
      merge: (one, other) => [...new Set([...one, ...other])],
      result: (seen) => seen.length,
    },
  })
  .toTable('visits');

export default shop;
