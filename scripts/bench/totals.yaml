# The pipeline of the scenario `totals`. Its tables are filled by SQL, so it never reads these topics.
name: totals
input:
  topics: [events]
  visitor: uuid
fields:
  page: text
  country: text
  load_ms: integer
  revenue: decimal
tables:
  pages:
    groupBy: [page, country]
    window: { tumbling: 1h }
    columns:
      views: { count: events }
      visitors: { count: visitors }
      revenue: { sum: revenue }
      load: { mean: load_ms }
      slowest: { max: load_ms }
  visits:
    groupBy: [uuid]
    window: { session: 30m }
    columns:
      views: { count: events }
      revenue: { sum: revenue }
      landing: { first: page }
      exit: { last: page }
