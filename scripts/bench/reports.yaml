# The pipeline of the scenario `reports`. Its tables are filled by SQL, so it never reads these topics.
name: reports
input:
  topics: [events]
  visitor: uuid
fields:
  session_id: text
  event: text
  url: text
  referrer: text
  user_agent: text
  browser: text
  os: text
  device: text
  country: text
  query: map
  revenue: decimal
tables:
  session_minutes:
    groupBy: [uuid, session_id]
    window: { tumbling: 1m }
    columns:
      clicks: { count: events, where: { event: click } }
      revenue: { sum: revenue }
      last_page: { last: url }
campaigns:
  exposure: { event: exposure }
  conversion: { event: [purchase, sign_up] }
