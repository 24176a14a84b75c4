# promtool test rules rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m
group_eval_order: [sprt-campaigns, sprt-service]

tests:
  - name: a reject fires with its team, outlasts a restart, and resolves; the papers' rule never pages
    interval: 1m
    external_labels: {sprt_url: "http://m"}
    input_series:
      - {series: 'sprt_verdict{component="a/b", campaign="1", verdict="reject"}', values: "0 1 1 stale 1 1 0x9"}
      - {series: 'sprt_component_objective{component="a/b", test="growth", team="pay"}', values: "200x15"}
      - {series: 'sprt_verdict{component="papers", campaign="1", verdict="reject"}', values: "1x15"}
      - {series: 'sprt_component_objective{component="papers", test="published"}', values: "0x15"}
    alert_rule_test:
      - {eval_time: 0m, alertname: SprtReject}
      - eval_time: 1m
        alertname: SprtReject
        exp_alerts: &reject
          - exp_labels: {component: a/b, campaign: "1", team: pay, severity: critical}
            exp_annotations:
              summary: "a/b / 1 is rejected: it fails more often than its objective allows"
              url: "http://m/campaign?component=a%2Fb&campaign=1"
      - {eval_time: 3m, alertname: SprtReject, exp_alerts: *reject}
      - {eval_time: 9m, alertname: SprtReject}

  - name: stale campaigns and deteriorations are warnings, and an improvement is none
    interval: 1m
    input_series:
      - {series: 'sprt_stale{component="a", campaign="1"}', values: "0 1"}
      - {series: 'sprt_chart_signal{component="a", campaign="1"}', values: "-1 1"}
      - {series: 'sprt_component_objective{component="a", test="none"}', values: "0 0"}
    alert_rule_test:
      - {eval_time: 0m, alertname: SprtStale}
      - {eval_time: 0m, alertname: SprtChartSignal}
      - eval_time: 1m
        alertname: SprtStale
        exp_alerts:
          - exp_labels: {component: a, campaign: "1", severity: warning}
            exp_annotations: {summary: The rigs of a / 1 have stopped reporting, url: "/campaign?component=a&campaign=1"}
      - eval_time: 1m
        alertname: SprtChartSignal
        exp_alerts:
          - exp_labels: {component: a, campaign: "1", severity: warning}
            exp_annotations: {summary: a / 1 fails far more often than its fit expects, url: "/campaign?component=a&campaign=1"}

  - name: a hold that lasts warns, unless it is harmless or another alert covers it
    interval: 1m
    input_series:
      - {series: 'sprt_verdict{component="accepted", campaign="1", verdict="accept"}', values: "1x80"}
      - {series: 'sprt_component_objective{component="accepted", team="pay"}', values: "200x80"}
      - {series: 'sprt_hold{component="accepted", campaign="1", kind="refused"}', values: "1x65 stale"}
      - {series: 'sprt_hold{component="accepted", campaign="1", kind="worsening"}', values: "1x65 stale"}
      - {series: 'sprt_hold{component="accepted", campaign="1", kind="late"}', values: "1x30 stale"}
      - {series: 'sprt_hold{component="accepted", campaign="1", kind="stale"}', values: "1x65 stale"}
      - {series: 'sprt_hold{component="accepted", campaign="1", kind="behind"}', values: "1x65 stale"}
      - {series: 'sprt_hold{component="accepted", campaign="1", kind="compacted"}', values: "1x65 stale"}
      - {series: 'sprt_verdict{component="undecided", campaign="1", verdict="continue"}', values: "1x80"}
      - {series: 'sprt_component_objective{component="undecided"}', values: "200x80"}
      - {series: 'sprt_hold{component="undecided", campaign="1", kind="exposure"}', values: "1x65 stale"}
      - {series: 'sprt_hold{component="undecided", campaign="1", kind="untested"}', values: "1x65 stale"}
      - {series: 'sprt_verdict{component="rejected", campaign="1", verdict="reject"}', values: "1x80"}
      - {series: 'sprt_component_objective{component="rejected"}', values: "200x80"}
      - {series: 'sprt_hold{component="rejected", campaign="1", kind="refused"}', values: "1x65 stale"}
    alert_rule_test:
      - {eval_time: 59m, alertname: SprtHeld}
      - eval_time: 60m
        alertname: SprtHeld
        exp_alerts:
          - exp_labels: {component: accepted, campaign: "1", kind: refused, severity: warning, team: pay}
            exp_annotations:
              summary: "accepted / 1 has been on hold (refused) for over an hour; `sprt-monitor gate` says what will lift it"
              url: "/campaign?component=accepted&campaign=1"
          - exp_labels: {component: accepted, campaign: "1", kind: worsening, severity: info, team: pay}
            exp_annotations:
              summary: "accepted / 1 has been on hold (worsening) for over an hour; `sprt-monitor gate` says what will lift it"
              url: "/campaign?component=accepted&campaign=1"
          - exp_labels: {component: undecided, campaign: "1", kind: exposure, severity: warning}
            exp_annotations:
              summary: "undecided / 1 has been on hold (exposure) for over an hour; `sprt-monitor gate` says what will lift it"
              url: "/campaign?component=undecided&campaign=1"
      - {eval_time: 70m, alertname: SprtHeld}

  - name: the monitor is down, then gone
    interval: 1m
    input_series:
      - {series: 'up{job="sprt-monitor", instance="m"}', values: "1 0 0 0 stale"}
    alert_rule_test:
      - {eval_time: 2m, alertname: SprtMonitorDown}
      - eval_time: 3m
        alertname: SprtMonitorDown
        exp_alerts:
          - exp_labels: {job: sprt-monitor, instance: m, severity: critical}
            exp_annotations: {summary: m does not answer}
      - {eval_time: 8m, alertname: SprtMonitorAbsent}
      - eval_time: 9m
        alertname: SprtMonitorAbsent
        exp_alerts:
          - exp_labels: {job: sprt-monitor, severity: critical}
            exp_annotations: {summary: No monitor is being scraped}

  - name: a limit on series hides no reject or hold in silence
    interval: 1m
    input_series:
      - {series: 'sprt_campaigns_unexported{standing="reject"}', values: "0 2x70"}
      - {series: 'sprt_campaigns_unexported{standing="held"}', values: "3x70"}
      - {series: 'sprt_campaigns_unexported{standing="accept"}', values: "900x70"}
    alert_rule_test:
      - {eval_time: 0m, alertname: SprtRejectsUnexported}
      - eval_time: 1m
        alertname: SprtRejectsUnexported
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "2 rejected campaigns have no series, so SprtReject misses them; see the fleet's page, or raise limits.exported_campaigns"}
      - eval_time: 60m
        alertname: SprtHoldsUnexported
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "3 held or stale campaigns have no series, so no rule sees them; see the fleet's page, or raise limits.exported_campaigns"}

  - name: the monitor is in trouble
    interval: 1m
    input_series:
      - {series: 'sprt_ready{instance="m"}', values: "1 0x20"}
      - {series: 'sprt_settings_valid{instance="m"}', values: "1 0x20"}
      - {series: 'sprt_consumer_lag{instance="m", partition="0"}', values: "6000x20"}
      - {series: 'sprt_consumer_lag{instance="m", partition="1"}', values: "6000x20"}
      - {series: 'sprt_events_total{instance="m", outcome="refused"}', values: "0 0 3x30"}
      - {series: 'sprt_consumer_behind_seconds{instance="m", partition="1"}', values: "1+60x20"}
      - {series: 'sprt_topic_compacted{instance="m"}', values: "0 1x20"}
      - {series: 'sprt_source_current{instance="m", source="shop"}', values: "1 0x20"}
      - {series: 'sprt_offset_gaps_total{instance="m"}', values: "1x90"}
      - {series: 'process_start_time_seconds{instance="m"}', values: "0x90"}
      - {series: 'sprt_alerts_oldest_age_seconds{instance="m", receiver="slack"}', values: "0+60x20"}
    alert_rule_test:
      - {eval_time: 5m, alertname: SprtMonitorNotReady}
      - eval_time: 6m
        alertname: SprtMonitorNotReady
        exp_alerts:
          - exp_labels: {instance: m, severity: critical}
            exp_annotations: {summary: m is cut off from Kafka or its store; /readyz says why}
      - eval_time: 1m
        alertname: SprtSettingsRefused
        exp_alerts:
          - exp_labels: {instance: m, severity: warning}
            exp_annotations: {summary: m refused its new settings and runs on the old ones}
      - {eval_time: 4m, alertname: SprtPartitionStuck}
      - eval_time: 5m
        alertname: SprtPartitionStuck
        exp_alerts:
          - exp_labels: {instance: m, partition: "1", severity: warning}
            exp_annotations: {summary: "Partition 1 has not caught up for five minutes, so gates wait; `sprt-monitor gate` says why"}
      - {eval_time: 10m, alertname: SprtSourceBehind}
      - eval_time: 11m
        alertname: SprtSourceBehind
        exp_alerts:
          - exp_labels: {source: shop, severity: warning}
            exp_annotations: {summary: "The Prometheus source shop is not read to the present, so gates wait; `sprt-monitor gate` says why"}
      - {eval_time: 0m, alertname: SprtTopicCompacted}
      - eval_time: 1m
        alertname: SprtTopicCompacted
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The topic is compacted, so Kafka removes failures and no gate passes"}
      - {eval_time: 9m, alertname: SprtConsumerLag}
      - eval_time: 10m
        alertname: SprtConsumerLag
        exp_alerts:
          - exp_labels: {instance: m, severity: warning}
            exp_annotations: {summary: "m is 12k messages behind, so its verdicts are late"}
      - eval_time: 2m
        alertname: SprtEventsRefused
        exp_alerts:
          - exp_labels: {instance: m, outcome: refused, severity: warning}
            exp_annotations: {summary: "m refused events, which may be failures; run `sprt-monitor refused`"}
      - {eval_time: 20m, alertname: SprtEventsRefused}
      - eval_time: 1m
        alertname: SprtDataLoss
        exp_alerts:
          - exp_labels: {instance: m, severity: critical}
            exp_annotations: {summary: "Messages left Kafka before m read them, so failures may be lost"}
      - {eval_time: 70m, alertname: SprtDataLoss}
      - {eval_time: 10m, alertname: SprtAlertsUndelivered}
      - eval_time: 11m
        alertname: SprtAlertsUndelivered
        exp_alerts:
          - exp_labels: {receiver: slack, severity: critical}
            exp_annotations: {summary: Alerts are not reaching the receiver slack}
