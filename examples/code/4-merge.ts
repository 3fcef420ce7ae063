// Two topics of different shapes become one stream, which is counted, and also written out under a new key.
import { pipeline } from 'windrow';
import { z } from 'zod';

const View = z.object({ uuid: z.string(), sku: z.string(), timestamp: z.number() });
const Order = z.object({
  customer: z.string(),
  placed_at: z.number(),
  items: z.array(z.object({ sku: z.string(), price: z.string() })),
});

const shop = pipeline('shop');

const views = shop.stream(['shop-views'], { schema: View }).map((view) => ({ ...view, kind: 'view' }));
const sales = shop
  .stream(['shop-orders'], { schema: Order })
  .flatMap((order) =>
    order.items.map((item) => ({ ...item, kind: 'sale', uuid: order.customer, timestamp: order.placed_at })),
  );
const activity = views.merge(sales);

activity.to('product-activity', { key: (event) => event.sku });

activity
  .keyBy('uuid', { fields: { sku: 'text', kind: 'text', price: 'decimal' } })
  .groupBy('sku')
  .windowedBy({ tumbling: '1d' })
  .aggregate({ views: { count: 'events', where: { kind: 'view' } }, revenue: { sum: 'price' } })
  .toTable('products');

export default shop;
