global:
  scrape_interval: 15s
  evaluation_interval: 15s
  external_labels:
    sprt_url: http://localhost:9466 # where the links in alerts point

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs: [{targets: ["alertmanager:9093"]}]

scrape_configs:
  # List every instance, not a load balancer: each gives only the campaigns that it owns.
  - job_name: sprt-monitor
    static_configs: [{targets: ["monitor:9466"]}]
    # authorization: {credentials_file: /run/secrets/sprt-read-token}
