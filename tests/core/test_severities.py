"""Classes of severity, each against the campaign that its failures would make alone."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Event, Monitor, SettingsError
from monitor.settings.policies import build_policy
from monitor.store import snapshot
from monitor.tracking.fleet import Fleet
from tests.support.data import analyse, course, failures, interval, progress, verdicts
from tests.support.rigs import correction

SETTINGS = {"mtbf": 1, "severities": {"Crash": {"mtbf": 10}, "cosmetic": "ignore"}}
EVENTS = st.lists(st.tuples(st.floats(0, 6), st.sampled_from(["crash", "cosmetic", "odd", None])), max_size=40)


def timed(drawn):
    times = [sum(gap for gap, _ in drawn[: n + 1]) for n in range(len(drawn))]
    return [{"component": "c", "exposure": t, "severity": each} for t, (_, each) in zip(times, drawn, strict=True)]


def test_the_slowest_class_sets_the_accept():
    assert course(analyse([progress(100)], **SETTINGS)) == [("accept", pytest.approx(10 * math.log(10)), 0)]


def test_any_class_rejects_at_its_share_of_alpha_and_is_named():
    events = [*failures([0] * 4, signature="noise"), *failures([0] * 9, severity=" CRASH", signature="oops")]
    report = analyse(events, **SETTINGS)
    assert course(report) == [("reject", 0, 4 + math.ceil(math.log2(2 / 0.05)))]
    assert 'severity "crash"' in report.reason
    assert [each.name for each in report.causes.signatures] == ["oops"]


@given(EVENTS, st.sampled_from(["growth", "wald"]))
def test_each_class_stands_as_it_would_alone(drawn, test):
    events = [*timed(drawn), progress(sum(gap for gap, _ in drawn) + 1)]
    report = analyse(events, **SETTINGS, test=test, dispersion=1)
    alone = {
        name: analyse(
            [each for each in events if each.get("severity") in members or "type" in each],
            mtbf=mtbf,
            alpha=0.025,
            watch=2000,
            test=test,
            dispersion=1,
        )
        for name, mtbf, members in (("crash", 10, ["crash"]), ("other", 1, ["odd", None]))
    }
    assert {each.severity: (each.verdict, each.failures) for each in report.classes} == {
        name: (each.verdict, each.failures) for name, each in alone.items()
    }
    gates = {each.gate for each in alone.values()}
    assert report.gate == ("fail" if "fail" in gates else "pass" if gates == {"pass"} else "wait")


@given(EVENTS)
def test_a_snapshot_after_every_event_changes_nothing(drawn):
    policy, key = build_policy([SETTINGS]), ("c", "default")
    live, restored = Fleet(lambda key: policy), Fleet(lambda key: policy)
    for each in timed(drawn):
        for fleet in (live, restored):
            fleet.apply(Event(**each))
        restored.campaigns[key] = snapshot.restore(snapshot.save(restored.campaigns[key]))
    assert restored.news == live.news


def test_an_interval_is_split_by_its_breakdown():
    breakdown = [{"severity": "crash", "count": 2}, {"severity": "cosmetic", "count": 90}]
    report = analyse([interval(50, 95, breakdown=breakdown)], **SETTINGS)
    assert [each.failures for each in report.classes] == [2, 3]
    assert (report.failures, report.irregular) == (5, {"ignored": 90})


def test_a_breakdown_beyond_its_count_keeps_the_gravest():
    report = analyse([interval(50, 1, breakdown=[{"severity": "cosmetic"}, {}, {"severity": "crash"}])], **SETTINGS)
    assert [each.failures for each in report.classes] == [1, 0]


@pytest.mark.parametrize("severity", [1, 1.0, "1", "1.0"])
def test_a_number_is_a_severity(severity):
    assert analyse(failures([1], severity=severity), mtbf=1, severities={1: {"mtbf": 9}}).classes[0].failures == 1


def test_classes_that_never_match_are_warned_of():
    assert "No failure has had a severity" in analyse(failures([1], severity="crashed"), **SETTINGS).warnings[0]


def test_a_crash_is_not_merged_into_a_lesser_failure():
    events = [*failures([1], signature="s", severity="odd"), *failures([1], signature="s", severity="crash")]
    assert [each.failures for each in analyse(events, **SETTINGS, merge_window=5).classes] == [1, 1]


def test_a_class_that_recovers_ends_the_reject_before_the_others_accept():
    assert verdicts(analyse([*failures([0] * 6), progress(100)], **SETTINGS)) == ["reject", "continue", "accept"]


def test_a_worsening_class_holds_the_accept_until_it_is_retracted():
    events = [progress(100), *failures([100] * 4, severity="crash")]
    report = analyse(events, **SETTINGS)
    assert (report.gate, ['"crash"' in hold.reason for hold in report.holds]) == ("wait", [True])
    assert analyse([*events, correction("retract", {"from": 0})], **SETTINGS).gate == "pass"


def test_casres_severities_feed_it(cli, tmp_path):
    (tmp_path / "m.yaml").write_text("defaults: {mtbf: 1h, severities: {1: {mtbf: 2d}, 9: ignore}}")
    (tmp_path / "a.dat").write_text("Hours\n1 8 8 1\n1 50 8 9\n2 1 8 4")
    found = cli.check(tmp_path / "a.dat", "-c", tmp_path / "m.yaml")
    assert [(each["failures"], each["objective"], each["verdict"]) for each in found["classes"]] == [
        *((8, 48, "reject"), (1, 1, "accept"))
    ]


@pytest.mark.parametrize(
    "settings",
    [
        {"severities": {"crash": {"mtbf": 9}}},
        {"mtbf": 1, "severities": {"crash": 9}},
        {"mtbf": 1, "severities": {"other": "ignore"}},
        {"mtbf": 1, "severities": {"a": "ignore", "A": {"mtbf": 2}}},
        SETTINGS | {"test": "published"},
    ],
)
def test_classes_that_cannot_be_judged_are_refused(settings):
    with pytest.raises(SettingsError, match="severities"):
        Monitor(**settings)
