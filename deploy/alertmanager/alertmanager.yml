# Works for both alert paths, which use the same names and labels. Give each receiver its integration.
route:
  receiver: chat
  group_by: [alertname, component, campaign]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    - {matchers: ['severity="critical"', 'team="payments"'], receiver: payments-pager}
    - {matchers: ['severity="critical"'], receiver: pager}

inhibit_rules:
  - source_matchers: ['alertname="SprtReject"', 'severity="critical"']
    target_matchers: ['alertname="SprtChartSignal"']
    equal: [component, campaign]

receivers:
  - name: chat
  - name: pager
    # pagerduty_configs: [{routing_key_file: /run/secrets/pagerduty}]
  - name: payments-pager
    # webhook_configs: [{url: "https://pager.example.com/payments"}]
