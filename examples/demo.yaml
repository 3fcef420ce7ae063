# What `npm start` runs: a shop's traffic, pages, visits, click heatmaps and campaigns.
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
  time_spent: integer
  revenue: decimal
  page_width: integer
  x: { type: integer, bucket: 10 }
  y: { type: integer, bucket: 10 }
tables:
  traffic:
    groupBy: [device, country]
    window: { tumbling: 1m }
    columns:
      clicks: { count: events, where: { event: click } }
      page_views: { count: events, where: { event: page_view } }
      orders: { count: events, where: { goal_id: purchase } }
      revenue: { sum: revenue }
  pages:
    groupBy: [path]
    window: { tumbling: 5m }
    columns:
      page_views: { count: events, where: { event: page_view } }
      visitors: { count: visitors }
      seconds_to_click: { mean: time_spent, where: { event: click } }
  visits:
    groupBy: [uuid]
    window: { session: 5m }
    columns:
      events: { count: events }
      landing_page: { first: path }
      exit_page: { last: path }
      revenue: { sum: revenue }
  click_cells:
    groupBy: [page_width, path, x, y]
    window: { tumbling: 10m }
    where: { event: click }
    retain: 1d
    columns:
      clicks: { count: events }
campaigns:
  exposure: { event: exposure }
  conversion: { event: [conversion, Order Completed] }
