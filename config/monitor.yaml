# yaml-language-server: $schema=settings.schema.json
#
# Settings for `sprt-monitor run -c config/monitor.yaml`. docs/settings.md lists every key.
# ${NAME} and ${NAME:-default} come from the environment. SIGHUP reloads this file.

listen: 127.0.0.1:9466
store: sqlite:///sprt-monitor.db # or postgresql://user:${DB_PASSWORD}@host/database, for several instances
# public_url: https://sprt.example.com   # where the links in alerts point

# Beyond loopback, posting events needs the write token. Reading is open unless it has a token too.
# auth:
#   write_token: ${SPRT_WRITE_TOKEN}
#   read_token: ${SPRT_READ_TOKEN}

# Without this section, events come over HTTP only.
# kafka:
#   bootstrap_servers: [localhost:9092]
#   topic: failure-events      # keyed by component
#   group: sprt-monitor
#   create_topics: false       # so that a mistyped topic is an error
#   client:                    # handed to kafka-python
#     security_protocol: SASL_SSL
#     sasl_mechanism: SCRAM-SHA-512
#     sasl_plain_username: sprt-monitor
#     sasl_plain_password: ${KAFKA_PASSWORD}

# Failures that are already Prometheus counters need no sender. See docs/prometheus.md.
# prometheus:
#   - url: http://localhost:9090
#     failures: sum by (service, version) (http_errors_total)
#     exposure: sum by (service, version) (http_requests_total)
#     component: service
#     campaign: version

defaults:
  unit: h # what the events' exposure counts
  mtbf: 200h # the objective: a reject says that the MTBF is below this
  ratio: 2 # the limit is mtbf/ratio: an accept says that the MTBF is above that
  # dispersion: 3 # how much failures cluster (1 is not at all); by default it is learnt from earlier campaigns
  alpha: 0.05 # the risk of a wrong reject
  beta: 0.10 # the risk of a wrong accept
  on_change: replay # when these change, judge the events so far again, rather than start the test afresh
  stale_after: 1d # without an event for this long, a campaign alerts and passes no gate

# The first match wins, and lies over the defaults.
components:
  - match: "payments-*"
    mtbf: 1000h
    grace: 500h # shake-down failures do not count toward a reject
    labels: {team: payments, runbook: "https://wiki.example.com/payments-reliability"}
  - match: firmware
    test: wald # a frozen build: nothing is fixed during the test

# Every alert is logged. Add receivers here, or let Prometheus alert (deploy/prometheus), but not both for paging.
alerts: []
#  - {type: webhook, url: "${HOOK_URL}"}
#  - {type: slack, url: "${SLACK_WEBHOOK_URL}", components: ["payments-*"]}
#  - {type: pagerduty, routing_key: "${PAGERDUTY_KEY}"}
#  - {type: alertmanager, url: [http://alertmanager:9093]}
#  - {type: kafka, topic: reliability-alerts}
