"""Taking back, sending again and judging again. The expected values come from a campaign that was told the truth."""

import math

import msgspec
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from monitor import EventError, Monitor
from monitor.settings.policies import build_policy
from monitor.sources.files.events import read_json
from monitor.store import log
from monitor.tracking.decoding import decode, from_mapping
from monitor.tracking.event import encode, marked
from monitor.tracking.fleet import Fleet
from tests.support.data import SYS1, analyse, failures, interval, progress, stepped_times
from tests.support.rigs import RESULT, correction, rig_events, without

SETTINGS = st.sampled_from([{}, {"test": "wald"}, {"merge_window": 0.3}, {"order": 1}])
SELECTS = st.sampled_from([{"source": "rig1"}, {"signature": "s0"}, {"source": "rig0", "signature": "s1"}])
SCOPES = st.sampled_from(["failures", "events"])


def result(report):
    whole = msgspec.to_builtins(report)
    return {name: whole[name] for name in RESULT}


def fleet_of(events, **settings):
    """Its `settings` can be changed, and take effect at `restore` or a `rejudge`."""
    fleet = Fleet(lambda key: build_policy([fleet.settings]))
    fleet.settings = settings
    for event in events:
        fleet.apply(from_mapping(event))
    return fleet


def alerts(fleet):
    return [(each.kind, each.status) for each in fleet.news.alerts if each.topic == "verdict"]


@given(seed=st.integers(0, 999), settings=SETTINGS, select=SELECTS, scope=SCOPES, cut=st.integers(60, 120))
def test_a_retraction_leaves_a_campaign_that_never_had_those_failures(seed, settings, select, scope, cut):
    events = rig_events(seed)
    retracted = analyse([*events[:cut], correction("retract", select, scope=scope), *events[cut:]], mtbf=1, **settings)
    truth = analyse([*without(events[:cut], select, scope), *events[cut:]], mtbf=1, **settings)
    assert result(retracted) == result(truth)
    assert retracted.reason.startswith(truth.reason)


@pytest.mark.slow
@given(seed=st.integers(0, 999), settings=SETTINGS, selects=st.lists(SELECTS, min_size=2, max_size=2, unique_by=str))
def test_retract_then_restore_changes_no_result_and_spares_other_retractions(seed, settings, selects):
    events, (standing, undone) = rig_events(seed), sorted(selects, key=len, reverse=True)
    base = [*events, correction("retract", standing)]
    pair = [correction("retract", undone, scope="events"), correction("restore", undone)]
    before, after = (analyse(each, mtbf=1, **settings) for each in (base, [*base, *pair]))
    assert (result(after), after.reason, after.retracted) == (result(before), before.reason, before.retracted)
    assert after.decisions[:-2] == before.decisions


def test_the_decision_says_who_why_and_how_many_and_the_page_resolves_and_fires_again():
    cable = {"source": "rig17"}
    fleet = fleet_of([*failures([1] * 200, **cable), progress(500, source="rig1")], mtbf=100, test="wald")
    fleet.apply(from_mapping(correction("retract", cable, reason="broken cable", by="on-call")))
    campaign, (*_, (_, _, decision)) = fleet.campaigns["c", "default"], fleet.news.decisions
    assert decision.reason.startswith("200 failures retracted by on-call (broken cable). Now: The accept stands")
    assert campaign.reason.endswith("This leaves out 200 retracted failures.")
    fleet.apply(from_mapping(correction("restore", cable)))
    fleet.apply(from_mapping(correction("rejudge")))
    assert alerts(fleet) == [
        ("reject", "firing"),
        ("accept", "resolved"),
        ("reject", "firing"),
        ("correction", "notice"),
    ]


def test_a_stretch_a_single_failure_and_a_count_can_be_taken_back_and_a_part_restored():
    events = [*({"component": "c", "exposure": t, "id": t} for t in range(1, 11)), interval(20, 7, id="week")]
    monitor = Monitor()
    monitor.feed_all(events)
    for kind, select, left in [
        ("retract", {"from": 3, "to": 6}, 13),
        ("restore", {"id": 4}, 14),
        ("retract", {"id": "week"}, 7),
        ("restore", {"from": 0}, 17),
    ]:
        monitor.feed(correction(kind, select))
        report = monitor.report("c")
        assert (report.failures, report.retracted, report.exposure) == (left, 17 - left, 20)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (correction("retract", {"source": "nobody"}), "matches no failure"),
        (correction("retract", {"source": "a"}, campaign="other"), "is unknown"),
        (correction("restore", {"source": "a"}), "matches no retracted event"),
        (correction("retract", {"source": "a"}, reason=" "), "reason: is required"),
        (correction("rejudge", reason=None), "reason: is required"),
        (correction("retract") | {"source": "a"}, "select: is required"),
        (correction("retract", {}), "select: must be an object"),
        (correction("retract", {"sorce": "b", "from": 0}), 'did you mean "source"'),
        (correction("retract", {"source": None, "from": 0}), "must not be null"),
        (correction("retract", {"to": "late"}), "select.to: must be a finite number"),
        (correction("retract", {"source": "a"}, scope="all"), "scope: must be"),
    ],
)
def test_a_correction_that_is_refused_changes_nothing(event, cause):
    monitor = Monitor(mtbf=1000)
    monitor.feed_all(failures(SYS1[:9], source="a"))
    before = monitor.reports()
    for attempt in (lambda: monitor.feed(event), lambda: monitor.feed(decode(msgspec.json.encode(event)))):
        with pytest.raises(EventError, match=cause):
            attempt()
    assert monitor.reports() == before


def test_the_new_keys_never_refuse_a_failure():
    odd = {"message": "x" * 9000, "url": "http://" + "x" * 9000, "severity": [3], "select": [], "reason": {}, "mark": 1}
    event = decode(msgspec.json.encode(failures([1], **odd, by=5, scope="x", monitor_time="noon")[0]))
    assert (len(event.message), event.url, event.severity, event.select) == (2000, None, None, None)
    assert decode(b'{"component": "c", "exposure": 1, "message": "\\ud800 \\u0000"}').message == "? \0"


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["exposure", "elapsed", "timestamp"])
def test_any_number_of_events_can_be_sent_twice(clock):
    events = [{"component": "c", "id": n, clock: 1 if clock == "elapsed" else n} for n in range(3000)]
    settings = {"clock": "timestamp"} if clock == "timestamp" else {}
    once, twice = (analyse(events * times, mtbf=1, **settings) for times in (1, 2))
    assert (result(twice) | {"irregular": {}}, twice.warnings) == (result(once), once.warnings)
    assert twice.irregular == {"duplicate": 3000}


def test_an_id_with_other_content_warns_and_counts_once_the_first_is_retracted():
    wrong, right = interval(5, 50, id="monday"), interval(5, 5, id="monday")
    monitor = Monitor()
    monitor.feed_all([wrong, right])
    assert monitor.report("c").failures == 50
    assert 'repeated an id with other content, most recently "monday"' in monitor.report("c").warnings[0]
    monitor.feed_all([correction("retract", {"id": "monday"}, scope="events"), wrong, right, right])
    assert (monitor.report("c").failures, monitor.report("c").exposure) == (5, 5)


@pytest.mark.parametrize("events", [[progress(50_000)], failures(SYS1[:9])], ids=["clean hours", "a final reject"])
@pytest.mark.parametrize("how", ["replay", "rejudge"])
def test_judging_again_keeps_what_a_restart_throws_away(events, how):
    settings = {"mtbf": 1000, "test": "wald", "on_change": "replay" if how == "replay" else "restart"}
    fleet = fleet_of(events, **settings)
    fleet.settings, campaign = settings | {"alpha": 0.051}, fleet.campaigns["c", "default"]
    fleet.restore(campaign)
    if how == "rejudge":
        assert campaign.trial.test.verdict == "continue"
        fleet.apply(from_mapping(correction("rejudge")))
    assert campaign.reason == analyse(events, **fleet.settings).reason
    assert "chosen after seeing the data void the stated risk" in fleet.news.decisions[-1][2].reason


@pytest.mark.slow
@given(seed=st.integers(0, 999), late=st.sets(st.integers(8, 60), min_size=1, max_size=8), by_time=st.booleans())
def test_judging_again_puts_late_failures_in_their_place(seed, late, by_time):
    events = [each | {"timestamp": each["exposure"]} for each in rig_events(seed, rigs=1) if "count" not in each]
    delayed = [each for index, each in enumerate(events) if index in late and "type" not in each]
    arrived = [*(each for each in events if each not in delayed), *delayed, correction("rejudge")]
    settings = {"mtbf": 1, "clock": "timestamp"} if by_time else {"mtbf": 1}
    assert result(analyse(arrived, **settings)) == result(analyse(events, **settings))


def test_the_first_failures_of_a_restarted_counter_are_not_moved_into_the_past():
    events = [progress(100), *failures([1, 2, 3, 3.1, 3.2])]
    assert result(analyse([*events, correction("rejudge")], mtbf=5)) == result(analyse(events, mtbf=5))


def test_a_retraction_keeps_a_restart_and_a_loss_where_they_were():
    def course(events):
        fleet = fleet_of(events[:5], mtbf=1)
        fleet.settings = {"mtbf": 2}
        fleet.restore(fleet.campaigns["c", "default"])
        for event in events[5:]:
            fleet.apply(from_mapping(event))
        return fleet.campaigns["c", "default"].trial.decision

    rest = [{"component": "c", "type": "mark", "mark": {"kind": "gap"}}, progress(50), progress(60)]
    told = [*failures([1, 2, 3, 4, 5, 6]), *rest, correction("retract", {"to": 2})]
    truth = course([progress(1), progress(2), *failures([3, 4, 5, 6]), *rest])
    assert (course(told), truth.verdict) == (truth, "accept")
    assert truth.exposure > 6 + 2 * math.log(10) - 1e-9


def test_the_causes_of_a_regression_are_the_failures_since_the_accept():
    early = failures([0.1, 0.2, 0.3], signature="old", source="a", message="first")
    late = failures([30] * 12, signature="new", source="a", message="last", url="https://example.com/12")
    report = analyse([*early, progress(30, source="a"), *late], mtbf=1)
    assert msgspec.to_builtins(report.causes) == {
        "signatures": [{"name": "new", "failures": 12}],
        "sources": [{"name": "a", "failures": 12}],
    }
    assert (report.latest_failure.message, report.latest_failure.url) == ("last", "https://example.com/12")


def test_a_leading_signature_survives_thousands_of_rare_ones():
    events = [each | {"signature": "common" if n % 3 == 0 else n} for n, each in enumerate(failures(range(3000)))]
    assert analyse(events).causes.signatures[0].failures == 1000


@pytest.mark.slow
def test_a_rig_is_named_only_if_its_exposure_does_not_explain_its_failures():
    def named(events):
        return [each for each in analyse(events).warnings if "its exposure explains" in each]

    def alike(seed):
        return [each for n in range(6) for each in failures(stepped_times([seed, n], (5 + 5 * n, 1)), source=f"rig{n}")]

    assert not any(named(alike(seed)) for seed in range(50))
    others = [progress(10, source=f"rig{n}") for n in range(5)]
    assert not named([*others, *failures(range(50, 1001, 50), source="busy")])
    assert '"rig17"' in named([*others, *failures([10] * 20, source="rig17")])[0]


@pytest.mark.slow
@given(
    seed=st.integers(0, 999),
    wrong=st.lists(st.integers(0, 149), min_size=1, max_size=4),
    scope=SCOPES,
    closed=st.booleans(),
)
def test_a_corrected_event_counts_in_the_place_of_the_wrong_one(seed, wrong, scope, closed):
    truth, ending = rig_events(seed), [{"component": "c", "type": "close"}] * closed
    sent, repairs = list(truth), []
    for number in wrong:
        sent[number] = truth[number] | {"type": "interval", "count": 9}
        draft = truth[number] | {"type": "interval", "count": 1, "message": f"draft {len(repairs)}"}
        repairs += [correction("retract", {"id": f"e{number}"}, scope=scope), draft]
    for number in set(wrong):
        repairs += [correction("retract", {"id": f"e{number}"}, scope=scope), truth[number]]
    assert result(analyse([*sent, *ending, *repairs], mtbf=1)) == result(analyse([*truth, *ending], mtbf=1))


def test_under_the_timestamp_clock_a_new_timestamp_is_a_correction():
    wrong = {"component": "c", "id": "f", "exposure": 5, "timestamp": 2000}
    events = [progress(0, timestamp=1000), wrong, correction("retract", {"id": "f"}), wrong | {"timestamp": 1500}]
    report = analyse(events, mtbf="1h", clock="timestamp", unit="s")
    assert (report.failures, report.exposure) == (1, 500)


def test_an_event_that_two_retractions_cover_can_be_restored_by_its_id():
    events = [{"component": "c", "source": "r", "id": f"f{n}", "exposure": n} for n in (1, 2, 3)]
    both = [correction("retract", {"id": "f3"}), correction("retract", {"source": "r"})]
    assert analyse([*events, *both, correction("restore", {"id": "f3"})], mtbf=100).failures == 1


def test_a_quiet_reject_pages_when_a_replay_keeps_it_under_settings_that_page():
    fleet = fleet_of(failures([1] * 20), mtbf=100, reject_severity="info")
    fleet.settings = {"mtbf": 90, "on_change": "replay"}
    fleet.restore(fleet.campaigns["c", "default"])
    assert alerts(fleet) == [("reject", "notice"), ("reject", "firing")]


def test_a_change_of_clock_is_not_replayed():
    fleet = fleet_of([progress(1, timestamp=1000), progress(2, timestamp=9e6)], mtbf="100h")
    fleet.settings = {"mtbf": "100h", "clock": "timestamp", "on_change": "replay"}
    fleet.restore(fleet.campaigns["c", "default"])
    assert (fleet.campaigns["c", "default"].trial.clock.exposure, fleet.news.decisions[-1][2].cause) == (2, "settings")


@pytest.mark.parametrize(
    "odd",
    [
        '"exposure": 2, "timestamp": "0001-01-01T00:00:00+05:00"',
        '"exposure": 2, "timestamp": "9999-12-31T23:59:59-05:00"',
        '"type": "mark", "mark": {"kind": "tick"}, "timestamp": "1969-12-31T23:59:59Z"',
        '"type": "mark", "mark": {"kind": "gap", "settings": {"x": 1000000000000000000000000000000}}',
        r'"type": "mark", "mark": {"kind": "duplicate", "other_content": "\ud800"}',
        '"type": "retract", "select": {"to": 1}, "reason": "r", "mark": {"kind": "settings", "settings": {"x": 1}}',
    ],
)
def test_whatever_is_taken_can_be_stored_and_read_back(odd):
    fleet = fleet_of(failures([1]), mtbf=100)
    fleet.apply(decode(f'{{"component": "c", {odd}}}'.encode()))
    entries = fleet.campaigns["c", "default"].archive.log.fresh
    ((*_, packed),) = log.to_rows(1, 0, entries, zstandard.ZstdCompressor())
    assert log.unpack(packed) == entries
    assert not (entries[-1].event.mark and entries[-1].event.mark.settings)


def test_the_origin_in_an_export_may_be_larger_than_an_event():
    origin = marked(("c", "default"), "origin", snapshot=bytes(300_000))
    assert list(read_json(encode(origin), "export", lambda share: None).parts[0].events) == [origin]
