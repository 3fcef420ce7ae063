# The job of benchmark.yaml with a lookup on every event. Every visitor is a member, so it gives the same rows.
name: benchmark
input:
  topics: [events]
  visitor: uuid
  where: { tier: member }
lookups:
  accounts: { topic: accounts, fields: { tier: text, discount: decimal } }
fields:
  session_id: text
  event: text
  time_spent: integer
  tier: { type: text, lookup: accounts.tier, by: uuid }
tables:
  session_minutes:
    groupBy: [uuid, session_id]
    window: { tumbling: 1m, grace: 10s }
    columns:
      clicks: { count: events, where: { event: click } }
      page_views: { count: events, where: { event: page_view } }
      time_spent: { sum: time_spent }
