"""A program that was written against the first release. It must keep working as it is, so never edit it to pass."""

import json

import msgspec
import pytest

from monitor import Decision, Event, EventError, InputError, Monitor, Report, SettingsError
from tests.support.data import SYS1, SYS1_FILE

FIELDS = """component campaign verdict reason exposure failures unit test objective limit evidence decisions fit chart
phase stale last_event irregular warnings labels outlook diagnostics"""
METRICS = """sprt_verdict sprt_failures_total sprt_exposure sprt_evidence sprt_failure_rate sprt_model_parameter
sprt_chart_signal sprt_last_event_timestamp_seconds sprt_stale sprt_component_objective sprt_ready sprt_settings_valid
sprt_build_info sprt_events_total sprt_offset_gaps_total sprt_alerts_pending sprt_alert_deliveries_total"""
COURSE = [("reject", 342, 5, "evidence"), ("accept", 33_476, 92, "recovery")]


def test_the_python_api():
    monitor = Monitor(None, mtbf="1000s", labels={"team": "a"})
    decisions = monitor.feed_all(
        Event("sys1", "1.0", "failure", t, None, None, None, "", str(n), None) for n, t in enumerate(SYS1)
    )
    assert [(each.verdict, round(each.exposure), each.failures, each.cause) for each in decisions] == COURSE
    assert decisions[0] == Decision("reject", 342.0, 5, "evidence", decisions[0].reason)
    report = monitor.report("sys1", "1.0", detail=True)
    assert isinstance(report, Report)
    assert set(FIELDS.split()) <= msgspec.to_builtins(report).keys()
    assert (report.fit.status, len(report.ranking), report.outlook.mtbf.value > 1000) == ("ok", 10, True)
    assert dict(report.findings())["Fit"].startswith("goel-okumoto")
    assert monitor.feed({"component": "x", "exposure": 1, "message": 3, "select": "all", "reason": [], "by": {}}) == []
    with pytest.raises(EventError) as refusal:
        monitor.feed({"component": "x", "exposure": -1})
    assert (refusal.value.field, isinstance(refusal.value, InputError)) == ("exposure", True)
    with pytest.raises(SettingsError):
        Monitor(mtfb=1)
    with pytest.raises(KeyError):
        monitor.report("nobody")


def test_the_commands_the_routes_the_metrics_and_an_alert(instance, hook, cli):
    monitor = instance(defaults={"mtbf": "1000s"}, alerts=[{"type": "webhook", "url": hook.url}]).start()
    assert cli("send", SYS1_FILE, "--url", monitor.url).code == 0
    answer = json.loads(cli("gate", "sys1", "--url", monitor.url, "--wait", "5s", "--json").out)
    assert (cli.code, answer["gate"], answer["current"]) == (0, "pass", True)
    assert [
        (each["verdict"], round(each["exposure"]), each["failures"], each["cause"]) for each in answer["decisions"]
    ] == COURSE
    assert cli.check(SYS1_FILE, "--mtbf", "1000s")["decisions"] == answer["decisions"]
    assert cli.code == 0
    assert monitor.post({"component": "x", "exposure": 1}).json() == {"accepted": 1}
    assert monitor.get("/readyz").json() == {"status": "ready"}
    assert set(METRICS.split()) <= {each.name for each in monitor.samples(None)}
    alert = monitor.until(lambda: hook.alerts(kind="reject"))[0]
    assert (alert["status"], alert["severity"], alert["failures"], alert["mtbf"]) == ("firing", "critical", 5, 1000)
    assert alert["url"].startswith(f"{monitor.url}/campaign?component=sys1")
