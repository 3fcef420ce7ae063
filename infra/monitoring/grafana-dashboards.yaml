apiVersion: 1
providers:
  - { name: Windrow, type: file, options: { path: /etc/windrow/dashboards } }
