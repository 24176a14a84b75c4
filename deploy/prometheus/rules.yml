groups:
  # Drop this group if the monitor sends to Alertmanager itself, or people are paged twice.
  - name: sprt-campaigns
    rules:
      - record: component:sprt_info:max
        # To route on other labels from the settings, add them here and to each group_left.
        expr: topk by (component) (1, max by (component, test, team, runbook) (sprt_component_objective >= bool 0))

      - alert: SprtReject
        expr: |
          (max by (component, campaign) (sprt_verdict{verdict="reject"}) == 1)
          * on (component) group_left (team, runbook) component:sprt_info:max{test!="published"}
        keep_firing_for: 2m # so that a restart of the monitor does not page again
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.component }} / {{ $labels.campaign }} is rejected: it fails more often than its objective allows"
          url: &campaign-page "{{ $externalLabels.sprt_url }}/campaign?component={{ $labels.component | urlquery }}&campaign={{ $labels.campaign | urlquery }}"

      - alert: SprtRejectsUnexported
        expr: sum(sprt_campaigns_unexported{standing="reject"}) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} rejected campaigns have no series, so SprtReject misses them; see the fleet's page, or raise limits.exported_campaigns"

      - alert: SprtStale
        expr: |
          (max by (component, campaign) (sprt_stale) == 1)
          * on (component) group_left (team, runbook) component:sprt_info:max
        labels: {severity: warning}
        annotations:
          summary: "The rigs of {{ $labels.component }} / {{ $labels.campaign }} have stopped reporting"
          url: *campaign-page

      - alert: SprtChartSignal
        expr: |
          (max by (component, campaign) (sprt_chart_signal) == 1)
          * on (component) group_left (team, runbook) component:sprt_info:max
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.component }} / {{ $labels.campaign }} fails far more often than its fit expects"
          url: *campaign-page

      - alert: SprtDataLoss
        # The second half catches a gap that was found at start-up, before the first scrape.
        expr: |
          increase(sprt_offset_gaps_total[1h]) > 0
          or (sprt_offset_gaps_total > 0 and time() - process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: "Messages left Kafka before {{ $labels.instance }} read them, so failures may be lost"

      - alert: SprtTopicCompacted
        expr: max(sprt_topic_compacted) == 1
        labels: {severity: critical}
        annotations:
          summary: "The topic is compacted, so Kafka removes failures and no gate passes"

  # Keep this group on either path: a monitor that is down cannot say so.
  - name: sprt-service
    rules:
      - alert: SprtMonitorDown
        expr: up{job="sprt-monitor"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer"}

      - alert: SprtMonitorAbsent
        expr: absent(up{job="sprt-monitor"})
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No monitor is being scraped"}

      - alert: SprtMonitorNotReady
        expr: sprt_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} is cut off from Kafka or its store; /readyz says why"}

      - alert: SprtConsumerLag
        expr: sum by (job, instance) (sprt_consumer_lag) > 10000
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is {{ $value | humanize }} messages behind, so its verdicts are late"}

      - alert: SprtPartitionStuck
        expr: sprt_consumer_behind_seconds > 300
        labels: {severity: warning}
        annotations: {summary: "Partition {{ $labels.partition }} has not caught up for five minutes, so gates wait; `sprt-monitor gate` says why"}

      - alert: SprtSourceBehind
        expr: min by (source) (sprt_source_current) == 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The Prometheus source {{ $labels.source }} is not read to the present, so gates wait; `sprt-monitor gate` says why"}

      - alert: SprtEventsRefused
        expr: increase(sprt_events_total{outcome="refused"}[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} refused events, which may be failures; run `sprt-monitor refused`"}

      - alert: SprtHeld
        # Here, as the monitor sends no alert for a hold. Stale, behind and compacted have alerts of their own.
        # Before an accept, only the kinds that may hide failures matter. A rejected campaign has paged already.
        expr: |
          (
            max by (component, campaign, kind) (sprt_hold{kind!~"stale|behind|compacted"})
              and on (component, campaign) sprt_verdict{verdict="accept"} == 1
            or max by (component, campaign, kind) (sprt_hold{kind=~"exposure|slip|refused"})
              and on (component, campaign) sprt_verdict{verdict="continue"} == 1
          )
          * on (component) group_left (team, runbook)
            topk by (component) (1, max by (component, team, runbook) (sprt_component_objective >= bool 0))
        for: 1h
        keep_firing_for: 2m
        labels:
          # A sound campaign is worsening now and then, and that lifts itself.
          severity: '{{ if eq $labels.kind "worsening" }}info{{ else }}warning{{ end }}'
        annotations:
          summary: "{{ $labels.component }} / {{ $labels.campaign }} has been on hold ({{ $labels.kind }}) for over an hour; `sprt-monitor gate` says what will lift it"
          url: "{{ $externalLabels.sprt_url }}/campaign?component={{ $labels.component | urlquery }}&campaign={{ $labels.campaign | urlquery }}"

      - alert: SprtHoldsUnexported
        expr: sum(sprt_campaigns_unexported{standing=~"stale|held"}) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} held or stale campaigns have no series, so no rule sees them; see the fleet's page, or raise limits.exported_campaigns"

      - alert: SprtAlertsUndelivered
        expr: |
          max by (receiver) (sprt_alerts_oldest_age_seconds) > 600
          or sum by (receiver) (increase(sprt_alert_deliveries_total{outcome="dropped"}[1h])) > 0
        labels: {severity: critical}
        annotations: {summary: "Alerts are not reaching the receiver {{ $labels.receiver }}"}

      - alert: SprtSettingsRefused
        expr: sprt_settings_valid == 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} refused its new settings and runs on the old ones"}
