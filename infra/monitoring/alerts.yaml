# What to do for each is in docs/operations.md. Every worker reports the whole pipeline's figures, hence the `max`.
groups:
  - name: windrow
    rules:
      - alert: WindrowNoWorker
        expr: max by (pipeline) (max_over_time(windrow_ready[1d])) unless on (pipeline) windrow_ready
        for: 2m
        labels: { severity: critical }
        annotations: { summary: 'No worker of {{ $labels.pipeline }} answers.' }
      - alert: WindrowWaiting
        expr: windrow_ready == 0 unless on (instance) windrow_restore_remaining_offsets
        for: 5m
        labels: { severity: critical }
        annotations: { summary: '{{ $labels.instance }} cannot work. Its /readyz says what it waits for.' }
      - alert: WindrowSlowRestore
        expr: windrow_restore_remaining_offsets > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: '{{ $labels.task }} of {{ $labels.pipeline }} is still restoring.' }
      - alert: WindrowStale
        expr: time() - max by (pipeline) (windrow_fresh_timestamp_seconds) > 300
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'The tables of {{ $labels.pipeline }} are over five minutes behind.' }
      - alert: WindrowWatermarkStuck
        expr: |
          max by (pipeline) (windrow_stream_timestamp_seconds)
            - max by (pipeline) (windrow_watermark_timestamp_seconds) > 1800
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'One input partition keeps the windows of {{ $labels.pipeline }} from completing.' }
      - alert: WindrowEmptyTable
        expr: max by (pipeline, table) (windrow_empty_table) == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          { summary: '{{ $labels.pipeline }}.{{ $labels.table }} lacks events. `windrow status` says which.' }
      - alert: WindrowInvalidEvents
        expr: |
          max by (pipeline) (rate(windrow_events_total{outcome="invalid"}[10m]))
            / sum by (pipeline) (max by (pipeline, outcome) (rate(windrow_events_total[10m]))) > 0.01
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'Over 1% of the events of {{ $labels.pipeline }} are invalid.' }
      - alert: WindrowLateEvents
        expr: |
          max by (pipeline, table) (rate(windrow_table_events_total{outcome="late"}[10m]))
            / on (pipeline) group_left max by (pipeline) (rate(windrow_events_total{outcome="accepted"}[10m])) > 0.01
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'Over 1% of events are late for {{ $labels.pipeline }}.{{ $labels.table }}.' }
      - alert: WindrowCollectorRefusals
        expr: |
          sum by (job, cause) (rate(windrow_collector_refused_events_total[10m]))
            / on (job) group_left sum by (job) (rate(windrow_collector_events_total[10m])) > 0.01
          or sum by (job, cause) (rate(windrow_collector_refused_requests_total{cause!="busy"}[10m]))
            / on (job) group_left
              sum by (job) (rate(windrow_http_request_duration_seconds_count{route=~"/v1/.*"}[10m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'The collector keeps refusing what it is sent. The cause is {{ $labels.cause }}.' }
      - alert: WindrowHttpErrors
        expr: |
          sum by (job, route) (rate(windrow_http_request_duration_seconds_count{status=~"429|5.."}[5m]))
            / sum by (job, route) (rate(windrow_http_request_duration_seconds_count[5m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'Over 5% of requests to {{ $labels.route }} are turned away.' }
