global:
  scrape_interval: 15s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: windrow-worker
    static_configs: [{ targets: ['worker:9464'] }]
  - job_name: windrow-http
    static_configs: [{ targets: ['query:8080', 'collector:8088'] }]
