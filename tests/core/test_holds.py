"""Holds that follow from a campaign's events. The expected state is that of a campaign that was told the truth."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import EventError, Monitor
from monitor.reporting.holds import holds_on
from monitor.reporting.report import Detail, report
from monitor.settings.policies import build_policy
from monitor.store import snapshot
from monitor.tracking.decoding import decode
from monitor.tracking.event import encode
from monitor.tracking.fleet import Fleet
from monitor.tracking.salvage import doubts_in
from tests.support.data import analyse, failures, interval, progress, shared, stepped_times
from tests.support.rigs import correction

ACKNOWLEDGE = correction("acknowledge", by="on-call")
CLOSE = {"component": "c", "type": "close"}
GREEN = [progress(t) for t in range(100, 600, 100)]


def standing(result):
    return result.gate, [hold.kind for hold in result.holds]


def hourly(first, last, rigs=30):
    return [progress(hour, source=f"rig{rig}") for hour in range(first, last + 1) for rig in range(rigs)]


def elapsed(amount, count=0, **fields):
    return {"component": "c", "type": "interval", "elapsed": amount, "count": count, **fields}


def fed(events, **settings):
    monitor = Monitor(**{"mtbf": "200h"} | settings)
    for event in events:
        try:
            monitor.feed(event)
        except EventError:
            continue
    return monitor


@pytest.mark.parametrize("factor", [60, 3600, 3_600_000])
@pytest.mark.parametrize("kind", ["progress", "failure"])
def test_one_reading_in_the_wrong_unit_earns_nothing_and_the_next_undoes_it(factor, kind):
    before, slip = hourly(1, 8), {"component": "c", "type": kind, "source": "rig7", "exposure": 9 * factor}
    waiting = analyse([*before, slip], mtbf="200h")
    assert (waiting.exposure, waiting.failures, standing(waiting)) == (240, 0, ("wait", ["exposure"]))
    after = analyse([*before, slip, *hourly(10, 13)], mtbf="200h")
    assert (after.exposure, after.failures, after.holds) == (390, int(kind == "failure"), [])
    assert after.irregular == {"jump": 1}


@pytest.mark.parametrize("cumulative", [True, False])
def test_a_rig_that_goes_on_in_the_wrong_unit_waits_for_a_person(cumulative):
    def reports(hours, factor):
        return [progress(hour * factor) if cumulative else elapsed(factor) for hour in hours]

    events = [*reports(range(1, 9), 1), *reports(range(9, 14), 3600)]
    held = analyse(events, mtbf="200h")
    assert (held.exposure, standing(held)) == (8, ("wait", ["exposure"]))
    vouched = analyse([*events, ACKNOWLEDGE, *reports([14], 3600)], mtbf="200h")
    assert (vouched.exposure, vouched.gate) == (14 * 3600 if cumulative else 8 + 6 * 3600, "pass")


@pytest.mark.parametrize(("hours", "rigs"), [(1, 1), (2, 1), (1, 2), (2, 2)])
def test_a_slip_in_the_first_hours_earns_nothing(hours, rigs):
    slips = [progress((hours + more) * 3600, source="rig0") for more in (1, 2, 3)]
    assert analyse([*hourly(1, hours, rigs), *slips], mtbf="200h").exposure == hours * rigs


@pytest.mark.parametrize("failure", [539, 548])
def test_a_failure_near_a_report_does_not_confirm_a_wrong_unit(failure):
    minutes = sorted([*failures([failure]), progress(540), progress(600)], key=lambda event: event["exposure"])
    assert analyse([*map(progress, range(1, 9)), *minutes], mtbf="200h").exposure == 8


def test_a_long_run_with_many_failures_waits_for_a_person_and_pages_nobody():
    events = [*[elapsed(100)] * 3, elapsed(20_000, 8), elapsed(100)]
    assert standing(analyse(events, mtbf=1000, unit="tests")) == ("wait", ["exposure"])
    vouched = analyse([*events, ACKNOWLEDGE], mtbf=1000, unit="tests")
    assert (vouched.gate, vouched.exposure, vouched.failures) == ("pass", 20_400, 8)


@pytest.mark.parametrize(("unit", "short", "long"), [("tests", 50, 5000), ("h", 5, 2000)])
def test_short_and_long_runs_that_take_turns_all_count(unit, short, long):
    result = analyse([*[elapsed(short)] * 3, elapsed(long, 1)] * 4, mtbf=1000, unit=unit)
    assert (result.exposure, result.failures, result.holds) == (4 * (3 * short + long), 4, [])


def test_minutes_from_the_second_reading_earn_no_accept():
    assert standing(analyse([elapsed(1), *[elapsed(60)] * 20], mtbf="200h")) == ("wait", ["exposure"])


def test_a_refused_failure_is_not_made_up_for_by_another_at_the_same_exposure():
    wrong = [failures([3000], type="failed", signature=name)[0] for name in "ab"]
    monitor = fed([progress(3000), *wrong, *failures([3000], signature="other"), *failures([3000], signature="a")])
    assert standing(monitor.report("c")) == ("wait", ["refused"])
    monitor.feed_all(failures([3000], signature="b"))
    assert monitor.report("c").gate == "pass"


def test_two_stated_units_hold_a_campaign_that_has_none():
    events = [progress(500, unit="h"), progress(501, unit="hours"), progress(9000, unit="s")]
    assert [analyse(events[:n], mtbf=200).gate for n in (2, 3)] == ["pass", "wait"]


def test_acknowledging_something_else_does_not_believe_a_lone_slip():
    assert analyse([*hourly(1, 8), progress(32400, source="rig7"), ACKNOWLEDGE], mtbf="200h").exposure == 240


def test_a_rig_that_was_away_is_believed_at_its_next_report_or_by_its_timestamps():
    quiet = [progress(hour) for hour in (1, 2, 3)]
    back = analyse([*quiet, *failures([590.5]), progress(591), progress(592)], mtbf="200h")
    assert (back.exposure, back.failures, back.holds) == (592, 1, [])
    assert analyse([progress(hour, timestamp=hour * 3600) for hour in (1, 2, 3, 600)], mtbf="200h").gate == "pass"


@pytest.mark.parametrize(
    "events",
    [
        [progress(3600), progress(2), progress(3), progress(4), progress(5)],
        [elapsed(3600), elapsed(1), elapsed(1)],
        [progress(hour * (3600 if rig else 1), source=f"rig{rig}") for hour in (1, 2, 3) for rig in (1, 2, 0)],
        [progress(t) for t in (25, 50, 75, 750, 100, 125, 150, 175, 200)],
        [progress(hour * (3600 if rig == 0 else 1), source=f"rig{rig}") for hour in (1, 2) for rig in range(4)],
    ],
)
def test_a_slip_that_was_counted_is_held_once_it_shows(events):
    gate, kinds = standing(analyse(events, mtbf="200h"))
    assert (gate, set(kinds)) == ("wait", {"exposure"})
    assert analyse([*events, ACKNOWLEDGE], mtbf="200h").gate == "pass"


def test_failures_wait_with_their_exposure_and_an_equal_reading_confirms_it():
    excellent = elapsed(2_000_000, 100)
    first = analyse([excellent], mtbf=1000)
    assert (first.verdict, first.decisions, standing(first)) == ("continue", [], ("wait", ["exposure"]))
    for sequel, total in ((excellent, 200), (ACKNOWLEDGE, 100)):
        result = analyse([excellent, sequel], mtbf=1000)
        assert (result.gate, result.failures, result.exposure) == ("pass", total, total * 20_000)
        assert "reject" not in [each.verdict for each in result.decisions]


def test_failures_that_wait_hold_an_accept_even_after_a_close():
    events = [*GREEN, interval(2e6, 40), CLOSE]
    assert standing(analyse(events, mtbf="200h")) == ("wait", ["exposure"])
    assert analyse([*events, correction("retract", {"from": 500}, scope="events")], mtbf="200h").failures == 0


@given(st.sampled_from([("s", 3600), ("Minutes", 60), ("d", 1 / 24)]), st.integers(0, 99))
def test_a_stated_unit_is_converted(stated, seed):
    (unit, factor), times = stated, stepped_times(seed, (2000, 0.01))
    truth = analyse(failures(times), mtbf="200h")
    mixed = [failures([t * factor], unit=unit)[0] if n % 2 else failures([t])[0] for n, t in enumerate(times)]
    result = analyse([*mixed, correction("rejudge")], mtbf="200h")
    assert (result.verdict, result.exposure, result.irregular) == (truth.verdict, pytest.approx(truth.exposure), {})


@pytest.mark.parametrize(
    ("extra", "holds", "named"),
    [
        ({"failures": 50}, ["slip"], "failures"),
        ({"Num_Errors": "3"}, ["slip"], "Num_Errors"),
        ({"failed": ["a", "b"]}, ["slip"], "failed"),
        ({"status": "FAILED"}, ["slip"], "status"),
        ({"passed": False}, ["slip"], "passed"),
        ({"units": "s"}, ["slip"], "units"),
        ({"unit": "cycles"}, ["slip"], "cycles"),
        ({"unit": "secnds"}, ["slip"], "secnds"),
        ({"conclusion": "timed_out"}, ["slip"], "conclusion"),
        ({"failure": "segfault", "mount": 5, "errors": "none"}, ["slip"], "failure"),
        ({"sorce": "rig2"}, [], "sorce"),
        ({"type": None, "typ": "progress"}, [], "typ"),
        ({"type": None, "status": "passed"}, [], "status"),
        ({"failures": 0, "status": "ok", "unit": "pump-7", "host": "a", "build": 7, "amount": 9}, [], None),
        ({"unit": 5, "stray": [1], "test_run": "nightly"}, [], None),
    ],
)
def test_a_likely_slip_is_named_and_holds_where_it_may_hide_a_failure(extra, holds, named):
    sent = progress(510) | extra
    event = decode(json.dumps(sent).encode())
    assert decode(encode(event)) == event, "it must survive the way from HTTP through Kafka"
    for events in ([*GREEN, sent], [*GREEN, event]):
        result = analyse(events, mtbf="200h")
        assert (result.exposure, result.failures) == (510, int(sent["type"] is None))
        assert [hold.kind for hold in result.holds] == holds
        assert [f'"{named}"' in each for each in result.warnings] == [True] * bool(named)
        assert standing(analyse([*events, ACKNOWLEDGE], mtbf="200h")) == ("pass", [])


def test_a_running_total_of_failures_hides_none():
    later = [*failures([101, 102]), progress(2000, failures=2)]
    assert analyse([progress(100, failures=0), *later], mtbf="200h").holds == []
    assert standing(analyse(later, mtbf="200h")) == ("wait", ["slip"]), "it has yet to show that it is a total"


def test_a_misspelt_campaign_holds_the_one_that_was_meant_until_its_failures_come():
    times = [100.0, 200.0]
    monitor = fed([*failures(times, campain="2.4"), progress(3000, campaign="2.4")])
    assert (monitor.report("c").failures, standing(monitor.report("c", "2.4"))) == (2, ("wait", ["slip"]))
    assert '"campain"' in monitor.report("c", "2.4").holds[0].reason
    for t, kinds in zip(times, (["slip"], []), strict=True):
        monitor.feed_all(failures([t], campaign="2.4"))
        assert [hold.kind for hold in monitor.report("c", "2.4").holds] == kinds


def test_a_failure_that_is_ignored_for_its_id_holds_until_it_comes_under_another():
    events = [progress(3000, id="x"), *failures([3001], id="x")]
    assert standing(analyse(events, mtbf="200h")) == ("wait", ["slip"])
    assert analyse([*events, *failures([3001], id="y")], mtbf="200h").gate == "pass"


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ({"type": "failed", "exposure": 30}, {"exposure": 30}),
        ({"exposure": "12,5", "id": "f"}, {"exposure": 12.5, "id": "f"}),
        ({"type": "intervall", "count": 2, "exposure": 30}, {"type": "interval", "count": 2, "exposure": 30}),
    ],
)
def test_a_refused_failure_holds_a_campaign_that_opens_later_until_it_comes_rightly(wrong, right):
    monitor = fed([{"component": "c"} | wrong, progress(3000), progress(3000, campaign="other")])
    assert (standing(monitor.report("c")), monitor.report("c", "other").gate) == (("wait", ["refused"]), "pass")
    monitor.feed_all([progress(30), *failures([3001])])
    assert monitor.report("c").gate == "wait"
    monitor.feed({"component": "c"} | right)
    assert standing(monitor.report("c")) == ("pass", [])


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (b'{"component": "c", "campaign": 2.10, "exposure": 1}', [("c", "2.10", 1)]),
        (b'{"componet": "c", "campain": "a", "exposure": 1}', [("c", "a", 1)]),
        (b"{'component': 'c', 'campaign': 'a', 'exposure': 1}", [("c", "a", 1)]),
        (b'{"component": "c", "exposure": 1, "camp', [("c", None, 1)]),
        (b'[{"component": "c", "type": "interval", "count": "7"}]', [("c", "default", 7)]),
        (b'{"component": "c", "type": "progress", "count": 5, "exposure": 1}', [("c", "default", 5)]),
        (b'{"component": "c", "type": "progress", "failures": 5}', [("c", "default", 5)]),
        (b'{"events": [{"component": "c", "exposure": 1}]}', [("c", "default", 1)]),
        (b'{"component": "c", "type": "progres", "exposure": 1}', []),
        (b'{"component": "c", "type": "interval", "count": 0}', []),
        (b'{"component": "c", "type": "retract"}', []),
        (b"\xff\x00 rubbish", []),
    ],
)
def test_what_is_made_out_of_a_refused_message(message, expected):
    found = doubts_in(message, "cause")
    assert [(key[0], None if each.any_campaign else key[1], each.failures) for key, each in found] == expected


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["tests", "a", "typ"]), inner),
    max_leaves=3,
)
KEYS = "component campain campaign type typ count failures status units unit id timestamp exposure stray test_run"


@given(st.dictionaries(st.sampled_from(KEYS.split()), JSON), st.integers(0, 3))
def test_no_message_upsets_the_search_for_slips_and_doubts(fields, cut):
    message = json.dumps({"component": "c", "exposure": 1} | fields).encode()
    message, fleet = message[: len(message) - cut], Fleet(lambda key: build_policy([{"mtbf": "1h"}]))
    try:
        event = decode(message)
        fleet.apply(decode(encode(event)))
    except EventError as error:
        for key, doubt in doubts_in(message, str(error)):
            fleet.doubts.add(key, doubt, 0.0)
    else:
        assert report(snapshot.restore(snapshot.save(*fleet.campaigns.values())), [], Detail.NONE).failures <= 10**6
    for place, raised in fleet.doubts.changes.items():
        assert b"\0" not in "".join((*place, raised.doubt.cause)).encode(), "PostgreSQL must be able to store it"


def test_a_campaign_that_has_begun_to_fail_is_held_until_it_is_well_again():
    events = [elapsed(5000), elapsed(5000, 17)]
    held = analyse(events, mtbf=1000)
    assert (held.verdict, standing(held)) == ("accept", ("wait", ["worsening"]))
    assert held.reason.startswith("The accept is in doubt at exposure 10,000 with 17 failures in all. Accepted at")
    assert analyse([*events, ACKNOWLEDGE], mtbf=1000).gate == "wait"
    assert analyse([*events, elapsed(5000)], mtbf=1000).gate == "pass"
    assert [analyse([*events, CLOSE, *more], mtbf=1000).gate for more in ([], [ACKNOWLEDGE])] == ["wait", "pass"]


def test_the_deteriorating_case_does_not_pass(cli):
    assert cli("check", shared("cases", "deteriorating.csv"), "--mtbf", 100).code in (1, 3)


def test_late_failures_hold_an_accept_that_came_without_them():
    events = [*GREEN, *failures([150, 250])]
    assert standing(analyse(events, mtbf="200h")) == ("wait", ["late"])
    assert analyse([*events, correction("rejudge")], mtbf="200h").verdict == "continue"
    assert analyse([*GREEN, *failures([499])], mtbf="200h").gate == "pass"
    assert analyse([*events, progress(600), progress(800)], mtbf="200h").gate == "pass"


@pytest.mark.parametrize(("remedy", "gate"), [(ACKNOWLEDGE, "pass"), (correction("rejudge"), "fail")])
def test_a_reject_that_settings_did_away_with_holds_the_next_accept(remedy, gate):
    settings = {"mtbf": 100, "test": "wald"}
    fleet = Fleet(lambda key: build_policy([settings]))

    def apply(*events):
        for event in events:
            fleet.apply(decode(json.dumps(event).encode()))
        campaign = fleet.campaigns["c", "default"]
        assert holds_on(snapshot.restore(snapshot.save(campaign))) == holds_on(campaign)
        return report(campaign, [], Detail.NONE)

    assert apply(*failures(range(1, 11))).gate == "fail"
    settings["alpha"] = 0.051
    fleet.restore(fleet.campaigns["c", "default"])
    assert standing(apply(progress(300))) == ("wait", ["restart"])
    assert standing(apply(remedy)) == (gate, [])


def test_an_acknowledgement_is_on_the_record_and_outlasts_a_replay():
    events = [*failures([1], id="f"), elapsed(2e6, 100), ACKNOWLEDGE, correction("retract", {"id": "f"})]
    result = analyse(events, mtbf=1000)
    assert (result.gate, result.failures) == ("pass", 100)
    assert any(each.reason.startswith("Acknowledged by on-call (triage).") for each in result.decisions)
    for wrong, cause in (({"reason": None}, "reason: is required"), ({"campaign": "other"}, "campaign: is unknown")):
        with pytest.raises(EventError, match=cause):
            analyse([*events, ACKNOWLEDGE | wrong], mtbf=1000)


def test_an_improvement_on_the_chart_warns_nobody():
    fleet = Fleet(lambda key: build_policy([{}]))
    for event in failures([*range(1, 41), 400, 800, 1200, 1600]):
        fleet.apply(decode(json.dumps(event).encode()))
    assert (fleet.campaigns["c", "default"].trial.chart.signal, fleet.news.alerts) == ("improvement", [])
