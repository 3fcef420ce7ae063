# The benchmark's job with a funnel beside it. Every event is one of the steps.
name: benchmark
input:
  topics: [events]
  visitor: uuid
fields:
  session_id: text
  event: text
  time_spent: integer
tables:
  session_minutes:
    groupBy: [uuid, session_id]
    window: { tumbling: 1m, grace: 10s }
    columns:
      clicks: { count: events, where: { event: click } }
      page_views: { count: events, where: { event: page_view } }
      time_spent: { sum: time_spent }
funnels:
  engagement:
    steps:
      viewed: { event: page_view }
      clicked: { event: click }
      stayed: { event: click, time_spent: { gte: 590 } }
    within: 1d
    window: { tumbling: 1d }
