// The job of benchmark.yaml by way of a filter, a map and a custom aggregate. It gives the same rows.
import type { Pipeline } from '@windrow/pipeline';

export function inCode(benchmark: Pipeline, topic: string): Pipeline {
  benchmark
    .stream([topic])
    .filter((event) => event.event !== 'ping')
    .map((event) => ({ ...event, seconds: Math.max(0, event.time_spent) }))
    .keyBy('uuid', { fields: { session_id: 'text', event: 'text', seconds: 'integer' } })
    .groupBy('uuid', 'session_id')
    .windowedBy({ tumbling: '1m', grace: '10s' })
    .aggregate({
      clicks: { count: 'events', where: { event: 'click' } },
      page_views: { count: 'events', where: { event: 'page_view' } },
      time_spent: {
        type: 'integer',
        init: () => 0,
        add: (total, { seconds }) => total + (seconds ?? 0),
        result: (total) => total,
      },
    })
    .toTable('session_minutes');
  return benchmark;
}
