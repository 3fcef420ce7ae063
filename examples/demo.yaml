# What `npm start` runs: a shop's traffic, sources, pages, visits, ads, checkout, click heatmaps and A/B tests.
name: demo
input:
  topics: [clicks, conversions]
  visitor: uuid
  id: event_id
  where: { not: { device: bot } }
flushEvery: 2s
partitions: 2
fields:
  event: text
  path: { type: text, from: url, derive: path }
  country: { type: text, default: unknown }
  browser: { type: text, from: user_agent, derive: browser, default: unknown }
  device: { type: text, from: user_agent, derive: device, default: unknown }
  traffic_type: { type: text, from: referrer, derive: traffic_type }
  source: { type: text, derive: source, default: direct }
  query: { type: map, derive: query }
  utm_campaign: { type: text, from: query.utm_campaign }
  time_spent: integer
  revenue: decimal
  page_width: integer
  x: { type: integer, bucket: 10 }
  y: { type: integer, bucket: 10 }
predicates:
  view: { event: page_view }
  order: { goal_id: purchase }
  ad_click: { is: view, utm_campaign: { exists: true } }
tables:
  traffic:
    groupBy: [device, country]
    window: { tumbling: 1m }
    columns:
      clicks: { count: events, where: { event: click } }
      page_views: { count: events, where: { is: view } }
      visitors: { distinct: uuid }
      orders: { count: events, where: { is: order } }
      revenue: { sum: revenue }
  sources:
    where: { or: [{ is: view }, { is: order }] }
    join:
      came_from: { last: source, where: { is: view, not: { source: direct } }, within: 30m, default: direct }
    groupBy: [came_from]
    window: { tumbling: 1m, grace: 1m }
    columns:
      page_views: { count: events, where: { is: view } }
      orders: { count: events, where: { is: order } }
      revenue: { sum: revenue }
  pages:
    groupBy: [path]
    window: { tumbling: 5m }
    columns:
      page_views: { count: events, where: { is: view } }
      visitors: { count: visitors }
      seconds_to_click: { mean: time_spent, where: { event: click } }
      p95_seconds: { percentile: time_spent, at: 0.95, where: { event: click } }
  visits:
    groupBy: [uuid]
    window: { session: 5m }
    columns:
      events: { count: events }
      page_views: { count: events, where: { is: view } }
      orders: { count: events, where: { is: order } }
      source: { first: source }
      landing_page: { first: path }
      exit_page: { last: path }
      revenue: { sum: revenue }
  revenue_by_ad:
    where: { or: [{ is: ad_click }, { is: order }] }
    join:
      ad: { last: utm_campaign, where: { is: ad_click }, within: 1d, default: no ad }
    groupBy: [ad]
    window: { tumbling: 1m, grace: 1m }
    columns:
      revenue: { sum: revenue }
      orders: { count: events, where: { is: order } }
      ad_clicks: { count: events, where: { is: ad_click } }
  click_cells:
    groupBy: [page_width, path, x, y]
    window: { tumbling: 10m }
    where: { event: click }
    retain: 1d
    columns:
      clicks: { count: events }
funnels:
  checkout:
    steps:
      saw_product: { is: view, path: { startsWith: /products/ } }
      opened_cart: { is: view, path: /cart }
      began_checkout: { is: view, path: /checkout }
      paid: { is: order }
    within: 5m
    groupBy: [device, country]
    window: { tumbling: 5m, grace: 1m }
campaigns:
  exposure: { event: exposure }
  conversion: { event: [conversion, Order Completed] }
