import { definePipeline } from 'windrow';

export const shop = definePipeline({
  name: 'shop',
  input: { topics: ['shop-clicks'], visitor: 'uuid', id: 'event_id' },
  fields: { url: 'text', revenue: 'decimal' },
  tables: {
    pages: {
      groupBy: ['url'],
      window: { tumbling: '1m', grace: '10s' },
      columns: { visitors: { count: 'visitors' }, revenue: { sum: 'revenue' } },
    },
  },
});
