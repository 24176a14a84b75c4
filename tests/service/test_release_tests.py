"""Canaries and severities, in a running monitor."""

import json
from html import unescape

import pytest

from tests.support.canaries import CANARY, side_by_side
from tests.support.data import failures, progress


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"snapshot_every": 1}])
def test_a_baselines_report_decides_its_canary_also_after_a_restart(instance, store_url, cli, tmp_path, limits):
    monitor = instance(defaults=CANARY, store=store_url, limits=limits).start()
    stable, new = side_by_side((100, 50, 900, 20))
    monitor.send([new])
    monitor.stop()
    monitor.start().send([stable])
    live = monitor.verdict(campaign="new")
    assert live["gate"] == "fail"
    assert monitor.metric("sprt_canary_rate_ratio", bound="value") == pytest.approx(22.5)
    page = unescape(monitor.get("/campaign", component="c", campaign="new").text)
    assert "over the baseline's: 22.5 (95% interval" in page
    assert "Side by side" in page

    (tmp_path / "new.jsonl").write_bytes(monitor.get("/api/v1/events", component="c", campaign="new").content)
    assert cli.check(tmp_path / "new.jsonl")["comparison"] == live["comparison"]


@pytest.mark.slow
def test_a_frozen_baseline_that_is_still_running_warns(instance):
    monitor = instance(defaults={"baseline": {"campaign": "stable"}}).start()
    monitor.send([*failures(range(1, 99), campaign="stable"), progress(1, campaign="early")])
    monitor.send([{"component": "c", "campaign": "stable", "type": "close"}, progress(1, campaign="late")])
    warned = ["was still running" in json.dumps(monitor.verdict(campaign=name)) for name in ("early", "late")]
    assert warned == [True, False]


def test_metrics_the_page_and_the_alert_show_the_classes(instance, hook):
    classes = {"<b>crash": {"mtbf": 10}}
    monitor = instance(defaults={"mtbf": 1, "severities": classes}, alerts=[{"type": "webhook", "url": hook.url}])
    monitor.start().send(failures([1] * 7, severity="<b>crash"))
    assert monitor.metric("sprt_class_verdict", verdict="reject", **{"class": "<b>crash"}) == 1
    assert monitor.metric("sprt_class_failures_total", **{"class": "other"}) == 0
    assert "<bdi>&lt;b&gt;crash</bdi>" in monitor.get("/campaign", component="c", campaign="default").text
    assert '"<b>crash"' in monitor.until(lambda: hook.bodies)[0]["reason"]
