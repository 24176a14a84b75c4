"""Refused and misread failures in a running service: on both stores, over HTTP and through Kafka."""

import json
import signal

import pytest

from tests.support.data import failures, progress
from tests.support.rigs import correction


def standing(monitor, component="c", **parameters):
    answer = monitor.until(lambda: (found := monitor.verdict(component, **parameters)).get("current") and found)
    return answer["gate"], [hold["kind"] for hold in answer["holds"]]


@pytest.fixture(params=["http", "kafka"])
def monitor(request, instance, store_url, topic):
    kafka = request.param == "kafka" and request.getfixturevalue("broker").settings(topic, group_instance_id="only")
    return instance(store=store_url, kafka=kafka or None, defaults={"mtbf": "200h"}).start()


def test_refused_failures_hold_until_they_come_rightly_or_are_acknowledged(monitor, cli, tmp_path):
    wrong, bystander = failures([10, 20], type="failed"), failures([5], "d")
    for _ in range(2):
        assert monitor.post([*wrong, *bystander]).status_code == 400
    assert monitor.get("/api/v1/verdict", component="c").status_code == 404
    monitor.send([progress(5000), progress(5000, "d"), progress(5000, "e")])
    assert [standing(monitor, name)[0] for name in "cde"] == ["wait", "wait", "pass"]
    assert "HTTP request, event 2" in cli("refused", "-c", monitor.config).out

    (tmp_path / "export.jsonl").write_bytes(monitor.get("/api/v1/events", component="c").content)
    assert cli.check(tmp_path / "export.jsonl")["holds"] == monitor.verdict()["holds"]
    assert cli.code == 3

    monitor.stop(signal.SIGKILL)
    monitor.start().send(failures([10]))
    assert standing(monitor) == ("wait", ["refused"])
    monitor.send([*failures([20]), correction("acknowledge", component="d")])
    assert [standing(monitor, name) for name in "cd"] == [("pass", [])] * 2


def test_failures_after_another_rigs_close_and_a_misspelt_campaign_hold(monitor):
    monitor.send([progress(5000, source="a"), {"component": "c", "type": "close"}])
    assert standing(monitor) == ("pass", [])
    assert monitor.post(failures(range(1, 31), source="b")).status_code in (202, 409)
    assert standing(monitor) == ("wait", ["refused"])
    assert "30 failures" in monitor.verdict()["holds"][0]["reason"]

    answer = monitor.post([*failures([1], "d", campain="2.4"), progress(5000, "d", campaign="2.4")]).json()
    assert ['"campain"' in each for each in answer["warnings"]] == [True]
    assert standing(monitor, "d", campaign="2.4") == ("wait", ["slip"])
    assert ['"campain"' in each for each in monitor.verdict("d")["warnings"]] == [True]


@pytest.mark.slow
@pytest.mark.parametrize(("spoil", "status"), [(lambda body: body[:-9], 400), (lambda body: body + b" " * 9000, 413)])
def test_a_request_that_cannot_be_read_holds_the_campaigns_that_it_names(instance, spoil, status):
    monitor = instance(defaults={"mtbf": 200}, limits={"request_bytes": 8000}).start()
    events = [*failures([10, 20], campaign="a"), progress(5000, campaign="a"), progress(5000, campaign="b")]
    monitor.send(events[2:])
    assert monitor.post(spoil(json.dumps(events).encode())).status_code == status
    assert [standing(monitor, campaign=name)[0] for name in "ab"] == ["wait", "pass"]
    monitor.send(events)
    assert standing(monitor, campaign="a") == ("pass", [])


@pytest.mark.slow
@pytest.mark.parametrize("mapped", [False, True])
def test_a_kafka_message_with_a_log_attached_holds_unless_it_was_mended(instance, broker, topic, mapped):
    fields = {name: name for name in ("component", "type", "exposure")}
    kafka = broker.settings(topic) | ({"mapping": {"fields": fields}} if mapped else {})
    monitor = instance(kafka=kafka, defaults={"mtbf": 200}).start()
    large = [each | {"log": "x" * 400_000} for each in (*failures([10]), *failures([10], "d"), progress(1, "e"))]
    broker.produce(topic, [*large, *failures([10], "d"), *(progress(5000, name) for name in "cdef")])
    broker.produce(topic, [b"\x00\x01 rubbish"], key=b"f")
    held = ("wait", ["refused"])
    assert [standing(monitor, name) for name in "cdef"] == [held, ("pass", []), ("pass", []), held]
    monitor.send(correction("acknowledge", component="f"))
    assert standing(monitor, "f") == ("pass", [])
