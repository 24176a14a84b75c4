"""Delivery, against local servers that answer as each service's documentation says."""

import json
import signal
import time
from itertools import pairwise

from tests.support.data import SYS1, SYS2, failures, progress
from tests.support.servers import Hook, free_port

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


def test_a_chart_signal_is_a_warning_and_shows_in_the_metrics_and_the_api(instance, hook):
    monitor = instance(alerts=[{"type": "webhook", "url": hook.url}]).start()
    monitor.send(failures([*range(1, 41), *[40.01] * 4]))
    [alert] = monitor.until(hook.alerts)
    assert (alert["kind"], alert["severity"], alert["status"]) == ("chart", "warning", "firing")
    assert (monitor.metric("sprt_chart_signal"), monitor.verdict()["chart"]["signal"]) == (1, "deterioration")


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
