# A shop's visitors, sessions, pages, checkout, revenue, ads and A/B tests. docs/analysts.md has the queries.
name: shop
input:
  topics: [events]
  visitor: uuid
  id: event_id
  where: { not: { device: bot } }
fields:
  event: text
  user_id: text
  page: { type: text, derive: page }
  source: { type: text, derive: source, default: direct }
  query: { type: map, derive: query }
  utm_campaign: { type: text, from: query.utm_campaign, lower: true }
  country: { type: text, default: unknown }
  device: { type: text, derive: device, default: unknown }
  time_spent: integer
  ad_id: text
  revenue: decimal
  sku: { type: text, from: 'items[].sku' }
  price: { type: decimal, from: 'items[].price' }
  quantity: { type: integer, from: 'items[].quantity', default: 1 }
  line: { type: decimal, compute: price * quantity }
predicates:
  view: { event: page_view }
  leave: { event: page_leave }
  order: { event: order }
tables:
  # Exact counts of visitors do not add up, so each period has its own table.
  days:
    where: { is: view }
    groupBy: []
    window: { tumbling: 1d }
    columns: { visitors: { count: visitors } }
  weeks:
    where: { is: view }
    groupBy: []
    window: { tumbling: 1w }
    columns: { visitors: { count: visitors } }
  months:
    where: { is: view }
    groupBy: []
    window: { tumbling: 1mo }
    columns: { visitors: { count: visitors } }
  # An estimate does, over any days and groups.
  audience:
    where: { is: view }
    groupBy: [country, device]
    window: { tumbling: 1d }
    columns:
      views: { count: events }
      visitors: { distinct: uuid }
  sessions:
    where: { is: view }
    groupBy: [uuid]
    window: { session: 30m }
    columns:
      views: { count: events }
      entry_page: { first: page }
      exit_page: { last: page }
      source: { first: source }
      utm_campaign: { first: utm_campaign }
      user_id: { last: user_id }
  pages:
    where: { event: [page_view, page_leave] }
    groupBy: [page]
    window: { tumbling: 1d }
    columns:
      views: { count: events, where: { is: view } }
      median_seconds: { median: time_spent, where: { is: leave } }
      p95_seconds: { percentile: time_spent, at: 0.95, where: { is: leave } }
  stays:
    where: { time_spent: { exists: true } }
    groupBy: [uuid, page]
    window: { session: 30m }
    columns: { seconds: { sum: time_spent } }
  visitor_weeks:
    where: { is: view }
    groupBy: [uuid]
    window: { tumbling: 1w }
    columns: { views: { count: events } }
  products:
    where: { is: order }
    each: items
    groupBy: [sku]
    window: { tumbling: 1d }
    columns:
      revenue: { sum: line }
      units: { sum: quantity }
  revenue_by_ad:
    where: { is: order }
    join:
      ad: { last: ad_id, where: { event: ad_click }, within: 7d, default: organic }
    groupBy: [ad]
    window: { tumbling: 1d }
    columns:
      revenue: { sum: revenue }
      orders: { count: events }
  ads:
    groupBy: [ad_id]
    window: { tumbling: 1d }
    columns:
      impressions: { count: events, where: { event: ad_view } }
      clicks: { count: events, where: { event: ad_click } }
funnels:
  checkout:
    steps:
      viewed: { is: view, page: { startsWith: /products/ } }
      carted: { event: add_to_cart }
      began: { is: view, page: /checkout }
      bought: { is: order }
    within: 1d
    groupBy: [device]
    window: { tumbling: 1d }
campaigns:
  exposure: { event: exposure }
  conversion: { is: order }
