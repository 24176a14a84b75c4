"""The text of a scrape, and the limit on its campaigns."""

import math
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs
from prometheus_client import CollectorRegistry, Gauge, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from monitor.models.uncertainty import Estimate
from monitor.reporting.classes import ClassReport
from monitor.reporting.summary import Summary
from monitor.status.holds import FleetHolds
from monitor.web.campaign_metrics import of_campaigns
from monitor.web.exposition import Metric, labelled, written
from tests.support.data import failures, progress

AWKWARD = ['say "hi"', "back\\slash\\", "two\nlines", "\\n", 'a",b="c', "{x} 1", "naïve 部品 🚀", "tab\there", "# HELP"]
PLAIN = Summary("c", "1.0", "live", "growth", "reject", "", 12.5, 3, "h", 100, -0.25, 1.5, None, {}, None, 9, None, {})


def text_of(metrics):
    return b"".join(written(metrics)).decode()


def series_in(text):
    return [
        (each.name, each.labels, each.value)
        for family in text_string_to_metric_families(text)
        for each in family.samples
    ]


def by_the_client(description, label, value):
    registry = CollectorRegistry()
    Gauge("x", description, ["name"], registry=registry).labels(label).set(value)
    return generate_latest(registry).decode()


@pytest.mark.parametrize("value", [0, 1, True, False, -1, 7, 0.1, 1e-300, -2.5e20, math.inf, -math.inf, math.nan])
def test_the_text_is_that_of_the_prometheus_client(value):
    for words in AWKWARD:
        assert text_of([Metric("x", words, [(labelled({"name": words}), value)])]) == by_the_client(words, words, value)


@given(st.text(), st.floats(allow_nan=False))
def test_any_label_is_escaped_as_the_client_does_and_any_number_keeps_its_value(label, value):
    ours, _, number = text_of([Metric("x", "d", [(labelled({"name": label}), value)])]).rpartition(" ")
    assert (ours, float(number)) == (by_the_client("d", label, value).rpartition(" ")[0], value)


def test_a_counter_a_metric_without_labels_and_one_without_series():
    assert text_of([Metric("a_total", "A.", [("", 2)]), Metric("b", "B.", [])]) == (
        "# HELP a_total A.\n# TYPE a_total counter\na_total 2.0\n# HELP b B.\n# TYPE b gauge\n"
    )


def test_a_long_metric_is_written_in_pieces_and_only_as_they_are_taken():
    series = ((f'n="{number}"', number) for number in range(25_000))
    pieces = written([Metric("x", "X.", series)])
    header, first = next(pieces), next(pieces)
    assert series.gi_frame is not None
    lines = b"".join([header, first, *pieces]).decode().splitlines()
    assert lines[2:] == [f'x{{n="{number}"}} {number}.0' for number in range(25_000)]


def with_everything(name):
    return structs.replace(
        PLAIN,
        component=name,
        campaign=f"{name}!",
        unit=name,
        labels={"team": name},
        rate=math.inf,
        parameters={"a": 2e-9},
        signal="improvement",
        stale_at=10,
        holds=("late",),
        classes=(ClassReport(name, "accept", 2, 50.0, {"accept": 1.0}),),
        rate_ratio=Estimate(2.0, 0.5, None),
    )


@pytest.mark.parametrize("name", AWKWARD)
def test_every_series_of_a_campaign_reads_back(name):
    key = {"component": name, "campaign": f"{name}!"}
    of_class = key | {"class": name}
    holds = FleetHolds(on_some={(name, f"{name}!"): ["refused"]})
    verdicts = ("accept", "reject", "continue")
    assert series_in(text_of(of_campaigns([with_everything(name)], holds, now=11))) == [
        *(("sprt_verdict", key | {"verdict": each}, each == "reject") for each in verdicts),
        *(("sprt_hold", key | {"kind": each}, 1) for each in ("late", "refused", "stale")),
        ("sprt_failures_total", key, 3),
        ("sprt_exposure", key, 12.5),
        ("sprt_evidence", key | {"toward": "accept"}, -0.25),
        ("sprt_evidence", key | {"toward": "reject"}, 1.5),
        *(("sprt_class_verdict", of_class | {"verdict": each}, each == "accept") for each in verdicts),
        ("sprt_class_failures_total", of_class, 2),
        ("sprt_class_objective", of_class, 50),
        ("sprt_class_evidence", of_class | {"toward": "accept"}, 1),
        ("sprt_canary_rate_ratio", key | {"bound": "value"}, 2),
        ("sprt_canary_rate_ratio", key | {"bound": "low"}, 0.5),
        ("sprt_failure_rate", key, math.inf),
        ("sprt_model_parameter", key | {"parameter": "a"}, 2e-9),
        ("sprt_chart_signal", key, -1),
        ("sprt_last_event_timestamp_seconds", key, 9),
        ("sprt_stale", key, 1),
        ("sprt_component_objective", {"component": name, "team": name, "test": "growth", "unit": name}, 100),
    ]


def test_promtool_accepts_awkward_names_and_numbers(program):
    summaries = [*map(with_everything, AWKWARD), structs.replace(PLAIN, rate=math.nan, last_seen=1.7e9 + 0.25)]
    text = text_of(of_campaigns(summaries, FleetHolds(), now=11))
    result = subprocess.run([program("promtool"), "check", "metrics"], input=text.encode(), capture_output=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.slow
def test_a_limit_keeps_the_worst_campaigns_and_counts_the_rest(instance, store_url):
    monitor = instance(store=store_url, defaults={"mtbf": 100, "test": "wald"}).start()
    monitor.send([progress(300, "accepted"), progress(100, "hopeful"), *failures([1], "shaky")])
    monitor.send([*failures(range(1, 30), "rejected"), progress(1, "closed"), {"component": "closed", "type": "close"}])
    worst_first = ["rejected", "shaky", "hopeful", "accepted"]
    for limit in (None, 0, 1, 2, 3, 4, 5):
        monitor.reload(limits={"exported_campaigns": limit})
        samples, expected = monitor.samples(None), worst_first[:limit]
        assert {each.labels["component"] for each in samples if "component" in each.labels} == set(expected)
        cut = {each.labels["standing"]: each.value for each in samples if each.name == "sprt_campaigns_unexported"}
        assert (sum(cut.values()), cut.get("reject", 0)) == (4 - len(expected), limit == 0)
        assert {"sprt_ready", "process_cpu_seconds_total"} <= {each.name for each in samples}
