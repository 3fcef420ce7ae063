# promtool test rules infra/monitoring/alerts.test.yaml
rule_files: [alerts.yaml]
tests:
  - name: every alert fires for its fault, and none for the pipeline that is well
    interval: 1m
    input_series:
      - { series: 'windrow_ready{pipeline="well",instance="a"}', values: 1x30 }
      - { series: 'windrow_fresh_timestamp_seconds{pipeline="well"}', values: 0+60x30 }
      - { series: 'windrow_stream_timestamp_seconds{pipeline="well"}', values: 0+60x30 }
      - { series: 'windrow_watermark_timestamp_seconds{pipeline="well"}', values: 0+60x30 }
      - { series: 'windrow_events_total{pipeline="well",outcome="accepted"}', values: 0+1000x30 }
      - { series: 'windrow_events_total{pipeline="well",outcome="invalid"}', values: 0+1x30 }
      - { series: 'windrow_table_events_total{pipeline="well",table="t",outcome="late"}', values: 0+1x30 }

      - { series: 'windrow_ready{pipeline="gone",instance="b"}', values: 1 1 stale }
      - { series: 'windrow_ready{pipeline="ill",instance="c"}', values: 0x30 }
      - { series: 'windrow_ready{pipeline="ill",instance="d"}', values: 0x30 }
      - { series: 'windrow_restore_remaining_offsets{pipeline="ill",instance="d"}', values: 9x30 }
      - { series: 'windrow_fresh_timestamp_seconds{pipeline="ill"}', values: 0x30 }
      - { series: 'windrow_stream_timestamp_seconds{pipeline="ill"}', values: 3600+60x30 }
      - { series: 'windrow_watermark_timestamp_seconds{pipeline="ill"}', values: 0x30 }
      - { series: 'windrow_events_total{pipeline="ill",outcome="accepted"}', values: 0+1000x30 }
      - { series: 'windrow_events_total{pipeline="ill",outcome="invalid"}', values: 0+50x30 }
      - { series: 'windrow_table_events_total{pipeline="ill",table="t",outcome="late"}', values: 0+50x30 }
      - { series: 'windrow_http_request_duration_seconds_count{route="/v1/events",status="503"}', values: 0+9x30 }
    promql_expr_test:
      - expr: count by (alertname, pipeline) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="WindrowNoWorker",pipeline="gone"}', value: 1 }
          - { labels: '{alertname="WindrowWaiting",pipeline="ill"}', value: 1 }
          - { labels: '{alertname="WindrowSlowRestore",pipeline="ill"}', value: 1 }
          - { labels: '{alertname="WindrowStale",pipeline="ill"}', value: 1 }
          - { labels: '{alertname="WindrowWatermarkStuck",pipeline="ill"}', value: 1 }
          - { labels: '{alertname="WindrowInvalidEvents",pipeline="ill"}', value: 1 }
          - { labels: '{alertname="WindrowLateEvents",pipeline="ill"}', value: 1 }
          - { labels: '{alertname="WindrowHttpErrors"}', value: 1 }
  - name: a collector that refuses many events or requests, and not one that refuses a few
    interval: 1m
    input_series:
      - { series: 'windrow_collector_events_total{job="well",outcome="accepted"}', values: 0+1000x30 }
      - { series: 'windrow_collector_refused_events_total{job="well",cause="time"}', values: 0+1x30 }
      - { series: 'windrow_collector_events_total{job="ill",outcome="accepted"}', values: 0+1000x30 }
      - { series: 'windrow_collector_refused_events_total{job="ill",cause="time"}', values: 0+1x30 }
      - { series: 'windrow_collector_refused_events_total{job="ill",cause="field"}', values: 0+50x30 }
      - { series: 'windrow_collector_refused_requests_total{job="ill",cause="key"}', values: 0+9x30 }
      - { series: 'windrow_http_request_duration_seconds_count{job="ill",route="/v1/events"}', values: 0+90x30 }
    promql_expr_test:
      - expr: count by (alertname, job, cause) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="WindrowCollectorRefusals",job="ill",cause="field"}', value: 1 }
          - { labels: '{alertname="WindrowCollectorRefusals",job="ill",cause="key"}', value: 1 }
