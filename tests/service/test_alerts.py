"""Delivery, against local servers that answer as each service's documentation says."""

import json
import signal
import sqlite3
import time
from contextlib import closing
from itertools import pairwise

import pytest

from monitor.alerts.message import rfc3339
from tests.support.data import SYS1, SYS2, failures, progress
from tests.support.servers import Hook, free_port, http

AWKWARD = '<!channel> & "a/b" <b>検索</b>'
REJECTED, RECOVERED = failures(SYS1[:6]), [progress(9000)]


def test_an_alert_has_its_id_reason_numbers_labels_and_link(instance, hook):
    receiver = {"type": "webhook", "url": hook.url, "headers": {"Authorization": "Bearer x"}}
    monitor = instance(defaults={"mtbf": "1000s", "labels": {"team": "pay"}}, alerts=[receiver]).start()
    monitor.send([*failures(SYS1[:6], AWKWARD), progress(9000, AWKWARD), progress(9000, "fine")])
    monitor.until(lambda: len(hook.bodies) == 3)
    reject, recovery, accept = hook.bodies
    assert [(each["kind"], each["status"], each["severity"]) for each in hook.bodies] == [
        *(("reject", "firing", "critical"), ("accept", "resolved", "info"), ("accept", "notice", "info"))
    ]
    assert reject["incident"] == recovery["incident"] != accept["incident"]
    assert [reject[name] for name in ("component", "exposure", "failures", "mtbf", "labels")] == [
        AWKWARD,
        342,
        5,
        1000,
        {"team": "pay"},
    ]
    assert reject["outlook"]["demonstrated_mtbf"] > 0
    assert reject["diagnostics"]["trend"]["direction"] == "improving"
    assert "&lt;b&gt;検索" in monitor.get(reject["url"].removeprefix(monitor.url)).text
    assert hook.requests[0]["headers"]["Authorization"] == "Bearer x"


@pytest.mark.slow
def test_delivery_is_retried_with_back_off_in_order_and_across_a_crash(instance, store_url, hook):
    hook.status = 503
    monitor = instance(
        store=store_url, defaults={"mtbf": 1000}, alerts=[{"type": "webhook", "url": f"{hook.url}/s3cret"}]
    ).start()
    monitor.send(REJECTED + RECOVERED)
    monitor.until(lambda: len(hook.requests) >= 3)
    waits = [after["at"] - before["at"] for before, after in pairwise(hook.requests)]
    assert waits[0] >= 0.4 and waits[1] >= 0.8  # noqa: PT018
    assert monitor.metric("sprt_alerts_pending", receiver="webhook") == 2
    assert monitor.metric("sprt_alert_deliveries_total", receiver="webhook", outcome="failed") >= 2
    monitor.stop(signal.SIGKILL)
    hook.status = 200
    monitor.start().until(lambda: len(hook.bodies) == 2)
    assert [each["kind"] for each in hook.bodies] == ["reject", "accept"]
    assert {each["body"]["id"] for each in hook.requests[:-1]} == {hook.bodies[0]["id"]}
    assert "s3cret" not in monitor.log + monitor.get("/metrics").text


def test_a_dead_or_hanging_receiver_holds_up_nothing_else(instance, hook, resources):
    hanging = resources(Hook())
    hanging.delay = 8
    urls = (f"http://127.0.0.1:{free_port()}", hanging.url, hook.url)
    monitor = instance(defaults={"mtbf": 1000}, alerts=[{"type": "webhook", "url": url} for url in urls]).start()
    for name in "abc":
        monitor.send(failures(SYS1[:6], name))
    monitor.until(lambda: len(hook.bodies) == 3)
    assert len(hanging.requests) <= 1
    assert monitor.metric("sprt_alerts_pending", receiver="webhook") == 3


@pytest.mark.slow
def test_a_failing_alert_holds_up_only_its_campaign_and_a_refused_one_is_dropped(instance, hook):
    hook.answers = [(500, {}), (400, {})]
    monitor = instance(defaults={"mtbf": 1000}, alerts=[{"type": "webhook", "url": hook.url}]).start()
    monitor.send([*REJECTED, *RECOVERED, progress(9000, "refused"), progress(9000, "other")])
    monitor.until(lambda: len(hook.bodies) == 3)
    assert [(each["component"], each["kind"]) for each in hook.bodies] == [
        ("other", "accept"),
        ("c", "reject"),
        ("c", "accept"),
    ]
    assert monitor.metric("sprt_alert_deliveries_total", receiver="webhook", outcome="dropped") == 1


def test_a_receiver_is_limited_by_component_and_severity_but_hears_the_end(instance, hook):
    receiver = {"type": "webhook", "url": hook.url, "components": ["pay*"], "severities": ["critical"]}
    monitor = instance(defaults={"mtbf": 1000}, alerts=[receiver]).start()
    monitor.send([*failures(SYS1, "search"), progress(9000, "pay-fine"), *failures(SYS1, "pay")])
    monitor.until(lambda: hook.alerts(kind="accept"))
    assert [(each["component"], each["kind"]) for each in hook.bodies] == [("pay", "reject"), ("pay", "accept")]


@pytest.mark.slow
def test_a_chart_signal_is_a_warning_and_shows_in_the_metrics_and_the_api(instance, hook):
    monitor = instance(alerts=[{"type": "webhook", "url": hook.url}]).start()
    monitor.send(failures([*range(1, 41), *[40.01] * 4]))
    [alert] = monitor.until(hook.alerts)
    assert (alert["kind"], alert["severity"], alert["status"]) == ("chart", "warning", "firing")
    assert (monitor.metric("sprt_chart_signal"), monitor.verdict()["chart"]["signal"]) == (1, "deterioration")


@pytest.mark.slow
def test_slack_gets_plain_text_one_a_second_and_its_retry_after_is_honoured(instance, hook):
    hook.answers = [(429, {"Retry-After": "2"})]
    monitor = instance(defaults={"mtbf": 1000}, alerts=[{"type": "slack", "url": hook.url}]).start()
    monitor.send([*failures(SYS1[:6], AWKWARD), progress(9000, AWKWARD)])
    monitor.until(lambda: len(hook.bodies) == 2)
    waits = [after["at"] - before["at"] for before, after in pairwise(hook.requests)]
    assert waits[0] >= 2 and waits[1] >= 1  # noqa: PT018
    body = hook.bodies[0]
    assert '&lt;!channel&gt; &amp; "a/b" &lt;b&gt;検索&lt;/b&gt;' in body["text"]
    assert "<!channel>" not in json.dumps(body)
    assert body["blocks"][0]["text"]["type"] == "plain_text"
    assert "Failures: 5" in body["blocks"][1]["elements"][0]["text"]


@pytest.mark.slow
def test_pagerduty_is_triggered_and_resolved_and_never_by_a_notice_or_the_papers_rule(instance, hook):
    papers = {"match": "papers", "test": "published", "pin": {"a": 2.14497, "b": 6.4e-5}, "delta_b": 2.5e-5}
    receiver = {"type": "pagerduty", "routing_key": "key", "url": hook.url}
    hook.answers = [(400, {}, b"Invalid routing key")]  # which is retried, unlike any other 400
    monitor = instance(defaults={"mtbf": 1000}, components=[papers], alerts=[receiver]).start()
    monitor.send([*failures(SYS2, "papers"), progress(9000, "fine"), *failures(SYS1, "x" * 200, campaign="y" * 200)])
    monitor.until(lambda: len(hook.bodies) == 2)
    trigger, resolve = hook.bodies
    assert monitor.verdict("papers")["verdict"] == "reject"
    assert resolve == {"routing_key": "key", "dedup_key": trigger["dedup_key"], "event_action": "resolve"}
    assert (trigger["event_action"], trigger["payload"]["severity"], trigger["payload"]["source"]) == (
        "trigger",
        "critical",
        "x" * 200,
    )
    assert len(trigger["dedup_key"]) <= 255
    assert len(trigger["payload"]["summary"]) <= 1024


def test_alertmanager_is_sent_to_every_instance_with_an_end_four_minutes_ahead(instance, hook, resources):
    from datetime import datetime

    second = resources(Hook())
    urls = [f"http://127.0.0.1:{free_port()}", hook.url, f"{second.url}/api/v2/alerts"]
    monitor = instance(defaults={"mtbf": 1000}, alerts=[{"type": "alertmanager", "url": urls}]).start()
    monitor.send(REJECTED)
    [alert] = monitor.until(lambda: second.bodies)[0]
    assert {each.requests[0]["path"] for each in (hook, second)} == {"/api/v2/alerts"}
    assert alert["labels"] == {
        "alertname": "SprtReject",
        "component": "c",
        "campaign": "default",
        "severity": "critical",
    }
    assert 200 < datetime.fromisoformat(alert["endsAt"]).timestamp() - time.time() <= 240


def test_a_test_alert_reports_each_receiver(instance, hook, cli):
    receivers = [
        {"type": "webhook", "url": hook.url},
        {"type": "slack", "url": f"http://127.0.0.1:{free_port()}/s3cret"},
    ]
    config = instance(alerts=receivers).config
    assert cli("test-alert", "-c", config).code == 1
    assert cli.out == "webhook: sent\nslack: FAILED (connection refused)\n"
    assert cli("test-alert", "-c", config, "--receiver", "webhook", "--resolve").code == 0
    assert [(each["kind"], each["status"]) for each in hook.bodies] == [("test", "firing"), ("test", "resolved")]


RECEIVERS = ("webhook", "alertmanager", "slack", "pagerduty")


@pytest.fixture
def hooks(resources):
    return {kind: resources(Hook()) for kind in RECEIVERS}


@pytest.fixture
def alerting(instance, hooks):
    keys = {"pagerduty": {"routing_key": "key"}}
    receivers = [{"type": kind, "url": hook.url} | keys.get(kind, {}) for kind, hook in hooks.items()]
    return instance(defaults={"mtbf": 1000}, alerts=receivers)


def delivered(monitor):
    monitor.until(lambda: not monitor.metric("sprt_alerts_pending"))
    assert not monitor.metric("sprt_alert_deliveries_total", outcome="dropped")


def test_every_receiver_names_the_causes_within_its_limits(alerting, hooks):
    name, link = "&" * 200, "https://ci.example/1?a=|><!here>"
    details = {"source": "rig17" + "&" * 190, "message": "no answer <!channel>\nforged" + "&" * 1900, "url": link}
    events = [
        {"component": name, "campaign": name, "exposure": n, "signature": f"sig{n}" + "&" * 999} for n in range(9)
    ]
    alerting.start().send([each | details for each in events])
    delivered(alerting)
    [webhook], [[alertmanager]], [slack], [pagerduty] = (hooks[kind].bodies for kind in RECEIVERS)
    assert webhook["causes"]["sources"] == [{"name": details["source"], "failures": webhook["failures"]}]
    assert webhook["latest_failure"]["url"] == link

    sections = [block["text"] for block in slack["blocks"] if block["type"] == "section"]
    assert all(each["type"] == "plain_text" and len(each["text"]) <= 3000 for each in sections)
    assert "<!" not in json.dumps(slack)
    assert len(pagerduty["payload"]["summary"]) <= 1024
    [line] = [each for each in alerting.log.splitlines() if "REJECT" in each]
    texts = line, alertmanager["annotations"]["description"], str(sections), slack["text"]
    for text in (*texts, pagerduty["payload"]["summary"]):
        assert all(word in text for word in ("sig0", "sig2", "rig17", "no answer", "forged")), text

    safe = "https://ci.example/1?a=%7C%3E%3C!here%3E"
    assert safe == alertmanager["annotations"]["failure_url"] == pagerduty["links"][1]["href"] == line.split()[-1]
    assert slack["blocks"][-1]["elements"][1]["text"] == f"<{safe}|Open the latest failure>"


@pytest.mark.slow
def test_only_a_web_address_becomes_a_link(alerting, hooks):
    alerting.start().send([each | {"message": "boom", "url": "javascript:go('http://x')"} for each in REJECTED])
    delivered(alerting)
    for kind in ("alertmanager", "slack", "pagerduty"):
        assert "boom" in str(hooks[kind].bodies)
        assert "javascript" not in str(hooks[kind].bodies)


@pytest.mark.slow
def test_a_correction_or_a_deletion_resolves_a_reject_everywhere_and_a_partial_one_does_not(alerting, hooks):
    alerting.start().send([{"component": "c", "exposure": n, "id": str(n), "signature": "cable"} for n in range(12)])
    for kind, select in (("retract", {"id": "0"}), ("retract", {"signature": "cable"}), ("restore", {"from": 0})):
        alerting.send([{"component": "c", "type": kind, "select": select, "reason": "triage " * 280}])
    assert http.delete(f"{alerting.url}/api/v1/campaigns?component=c").status_code == 200
    delivered(alerting)

    assert [(each["kind"], each["status"]) for each in hooks["webhook"].bodies] == [
        *(("reject", "firing"), ("correction", "notice"), ("correction", "resolved")),
        *(("reject", "firing"), ("retired", "resolved")),
    ]
    assert "".join(each["blocks"][0]["text"]["text"][0] for each in hooks["slack"].bodies) == "🔴🔵🟢🔴🟢"
    paged = hooks["pagerduty"].bodies
    assert [each["event_action"] for each in paged] == ["trigger", "resolve"] * 2
    assert len({each["dedup_key"] for each in paged}) == 1
    assert paged[2]["payload"]["summary"].endswith("… Signatures: cable (12)")
    posted = {
        (each["annotations"]["alert_id"], each["labels"]["alertname"]): each["endsAt"] > rfc3339(request["at"])
        for request in hooks["alertmanager"].requests
        for each in request["body"]
    }
    assert [(name, lasts) for (_, name), lasts in posted.items()] == [
        *(("SprtReject", True), ("SprtCorrected", True), ("SprtReject", False), ("SprtCorrected", True)),
        *(("SprtReject", True), ("SprtReject", False)),
    ]
    assert (alerting.log.count("CORRECTION: c"), alerting.log.count("RETIRED: c")) == (2, 1)


@pytest.mark.slow
def test_an_alert_that_was_stored_without_causes_is_delivered(alerting, hooks):
    for hook in hooks.values():
        hook.status = 503
    alerting.start().send([each | {"signature": "cable"} for each in REJECTED])
    alerting.stop()
    with closing(sqlite3.connect(alerting.settings["store"].removeprefix("sqlite:///"))) as store, store:
        for table, column in (("outbox", "payload"), ("firing", "alert")):
            for (stored,) in store.execute(f"SELECT {column} FROM {table}").fetchall():
                old = json.dumps({k: v for k, v in json.loads(stored).items() if k not in ("causes", "latest_failure")})
                old = old.encode() if isinstance(stored, bytes) else old
                store.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", (old, stored))
    for hook in hooks.values():
        hook.status = 200
    delivered(alerting.start())
    for hook in hooks.values():
        assert "Rejected" in str(hook.bodies)
        assert "cable" not in str(hook.bodies)


@pytest.mark.slow
def test_a_kafka_alert_has_the_causes(instance, broker, topic):
    alerts = [{"type": "kafka", "topic": f"{topic}-alerts"}]
    monitor = instance(kafka=broker.settings(topic), defaults={"mtbf": 1000}, alerts=alerts).start()
    monitor.send([each | {"signature": "cable", "message": "boom"} for each in REJECTED])
    alert = json.loads(broker.read(f"{topic}-alerts", 1)[0].value)
    assert alert["causes"]["signatures"] == [{"name": "cable", "failures": 5}]
    assert alert["latest_failure"]["message"] == "boom"
