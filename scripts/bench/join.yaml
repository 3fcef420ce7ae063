# The benchmark's job with a join beside it. Every event is either a touch or counted.
name: benchmark
input:
  topics: [events]
  visitor: uuid
fields:
  session_id: text
  event: text
  url: text
  time_spent: integer
tables:
  session_minutes:
    groupBy: [uuid, session_id]
    window: { tumbling: 1m, grace: 10s }
    columns:
      clicks: { count: events, where: { event: click } }
      page_views: { count: events, where: { event: page_view } }
      time_spent: { sum: time_spent }
  clicks_by_page:
    where: { event: click }
    join:
      page: { last: url, where: { event: page_view }, within: 7d, default: none }
    groupBy: [page]
    window: { tumbling: 1d }
    columns:
      clicks: { count: events }
      time_spent: { sum: time_spent }
