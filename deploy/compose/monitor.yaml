listen: 0.0.0.0:9466
public_url: http://localhost:9466
store: sqlite:///sprt-monitor.db
auth: {write_token: "${SPRT_MONITOR_TOKEN}"}
kafka: {bootstrap_servers: ["kafka:19092"]}
defaults: {mtbf: 200h, on_change: replay}
# No receivers here: in this stack Prometheus raises the alerts.
