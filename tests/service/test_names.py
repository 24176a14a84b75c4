"""Names that are nearly the same, and the named failures of an interval."""

import pytest

from monitor import Monitor
from tests.support.data import analyse, course, failures, interval, progress, write_events
from tests.support.rigs import correction

RUN = interval(
    50,
    4,
    id="run1",
    breakdown=[{"signature": "test_a", "message": "no route", "count": 2}, {"signature": "test_b", "message": "boom"}],
)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (("checkout", "1"), ("Checkout", "1")),
        (("checkout", "1"), ("checkout ", "1")),
        (("caf\u00e9", "1"), ("cafe\u0301", "1")),
        (("cart", "rc1"), ("cart\u200b", "RC1")),
    ],
)
def test_both_twins_are_warned_of_and_stay_apart(one, other):
    monitor = Monitor(mtbf=1)
    monitor.feed(progress(9, one[0], campaign=one[1]))
    assert monitor.report(*one).warnings == []
    monitor.feed_all([*failures([1], other[0], campaign=other[1]), progress(9, other[0], campaign="2")])
    assert [len(monitor.report(*key).warnings) for key in (one, other, (other[0], "2"))] == [1, 1, 0]
    assert monitor.report(*one).failures == 0


def test_check_warns_of_a_twin_that_was_not_picked(tmp_path, cli):
    path = write_events(tmp_path / "e.jsonl", [progress(9, "checkout"), *failures([1], "Checkout")])
    [warning] = cli.check(path, "--component", "checkout", "--mtbf", 1)["warnings"]
    assert '"checkout" is nearly "Checkout"' in warning


@pytest.mark.slow
def test_the_sender_and_the_gate_hear_of_a_twin(instance, store_url, cli):
    monitor = instance(defaults={"mtbf": 1}, store=store_url).start()
    assert "warnings" not in monitor.post(progress(9, "checkout")).json()
    assert '"checkout " is nearly "checkout"' in monitor.post(failures([1], "checkout ")).json()["warnings"][0]
    assert '"checkout" is nearly "checkout "' in cli("gate", "checkout", "--url", monitor.url).out


def test_a_breakdown_names_the_causes_and_changes_no_verdict():
    named, plain = analyse([RUN], mtbf=100), analyse([interval(50, 4)], mtbf=100)
    assert [(each.name, each.failures) for each in named.causes.signatures] == [("test_a", 2), ("test_b", 1)]
    assert (named.failures, named.evidence, named.latest_failure.message) == (4, plain.evidence, "boom")


@pytest.mark.parametrize("breakdown", ["by step", [1], [{"step": "a"}], [{"count": 0}], {"a": 1}, [{"count": 9}]])
def test_a_rigs_own_breakdown_changes_no_count(breakdown):
    assert analyse([interval(5, 2, breakdown=breakdown)]).failures == 2


def test_retracting_one_test_leaves_the_others():
    select = {"signature": "test_a"}
    retracted = analyse([RUN, correction("retract", select)], mtbf=100)
    assert (retracted.failures, retracted.retracted) == (2, 2)
    assert retracted.evidence == analyse([interval(50, 2)], mtbf=100).evidence
    restored = analyse([RUN, correction("retract", select), correction("restore", select)], mtbf=100)
    assert course(restored)[-1] == ("continue", 50, 4)


def test_the_page_and_the_list_say_which_tests_fail(instance, cli):
    monitor = instance(defaults={"mtbf": 100}).start()
    monitor.send([interval(1, 1), RUN, correction("retract", {"id": "run1", "signature": "test_b"})])
    page = monitor.get("/api/v1/failures", component="c", limit=1).json()
    listed = [(each["signature"], each["count"], each["retracted"]) for each in page["failures"]]
    assert listed == [("test_a", 2, False), ("test_b", 1, True), (None, 1, False)]
    assert len(monitor.get("/api/v1/failures", component="c", before=page["next"]).json()["failures"]) == 1
    assert "test_a" in monitor.get("/campaign", component="c").text
    assert "boom" in monitor.get("/campaign", component="c", part="failures").text
    assert cli("export", "c", "--url", monitor.url, "--format", "csv").out.count(",false,") == 2
