# The job of benchmark.yaml by way of a case, an extract and a compute. It gives the same rows.
name: benchmark
input:
  topics: [events]
  visitor: uuid
fields:
  session_id: text
  event: text
  time_spent: integer
  kind:
    type: text
    case: [{ when: { event: click }, then: action }, { when: { event: page_view }, then: view }]
  product: { type: text, from: url, extract: '^/products/(\d+)' }
  seconds: { type: decimal, compute: time_spent * 1.5 / 3 * 2 }
tables:
  session_minutes:
    groupBy: [uuid, session_id]
    window: { tumbling: 1m, grace: 10s }
    where: { product: { exists: true } }
    columns:
      clicks: { count: events, where: { kind: action } }
      page_views: { count: events, where: { kind: view } }
      time_spent: { sum: seconds }
