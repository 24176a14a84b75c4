apiVersion: 1
providers:
  - {name: sprt-monitor, folder: sprt-monitor, type: file, options: {path: /etc/grafana/dashboards}}
