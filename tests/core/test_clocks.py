"""Clocks, sources, and the rules for irregular events."""

import math

import pytest

from monitor import EventError, Monitor
from monitor.settings.policies import build_policy
from monitor.tracking.decoding import from_mapping
from monitor.tracking.event import marked
from monitor.tracking.fleet import Fleet
from tests.support.data import SYS1, analyse, course, failures, interval, progress

NOW = 1.8e9


class Rig:
    """One campaign, with wall time under the test's control."""

    def __init__(self, **settings):
        self.policy = build_policy([settings])
        self.fleet = Fleet(lambda key: self.policy)

    def at(self, seconds, *events):
        self.fleet.news.now = NOW + seconds
        for event in events:
            self.fleet.apply(from_mapping(event), NOW + seconds)
        self.campaign = self.fleet.campaigns["c", "default"]
        self.campaign.pass_time(self.fleet.news)
        return self

    def change(self, **settings):
        self.policy = build_policy([settings])
        self.fleet.restore(self.campaign)

    @property
    def alerts(self):
        return [(alert.kind, alert.status) for alert in self.fleet.news.alerts if alert.topic != "chart"]


def stamped(seconds, kind="progress"):
    return {"component": "c", "type": kind, "timestamp": NOW + seconds}


def test_exposure_adds_up_over_sources():
    events = [progress(60, source="a"), progress(100, source="b"), progress(150, source="a")]
    report = analyse(events, mtbf=100)
    assert (report.exposure, course(report)) == (250, [("accept", pytest.approx(100 * math.log(10)), 0)])


def test_rigs_that_report_only_failures_get_a_warning():
    events = [*failures([1], source="a"), *failures([2], source="b")]
    assert "only failures" in analyse(events).warnings[0]
    assert analyse([*events, progress(3, source="a")]).warnings == []


def test_elapsed_adds_up():
    events = [{"component": "c", "type": "interval", "count": 2, "elapsed": 30}] * 3
    assert analyse(events).fit == analyse([interval(t, 2) for t in (30, 60, 90)]).fit


def test_the_timestamp_clock_counts_from_the_first_event_in_the_unit():
    events = [stamped(0), *(stamped(3600 * t, "failure") for t in SYS1)]
    expected = [(verdict, pytest.approx(t), n) for verdict, t, n in course(analyse(failures(SYS1), mtbf=1000))]
    assert course(analyse(events, mtbf="1000h", clock="timestamp")) == expected


def test_an_event_without_what_its_clock_reads_is_refused_and_leaves_no_trace():
    monitor = Monitor(mtbf=1)
    with pytest.raises(EventError, match=r"exposure: is required.*clock: timestamp"):
        monitor.feed(stamped(0) | {"id": "x"})
    assert monitor.reports() == []


@pytest.mark.parametrize("clock", ["exposure", "timestamp"])
def test_silence_is_not_evidence(clock):
    rig = Rig(mtbf=10, clock=clock, stale_after="1h").at(0, progress(1)).at(3599)
    assert rig.alerts == []
    assert rig.at(3600).at(86400).alerts == [("stale", "firing")]
    assert rig.campaign.trial.test.verdict == "continue"
    assert rig.at(86401, progress(2, timestamp=NOW + 1)).alerts[-1] == ("stale", "resolved")


def test_the_wall_clock_ticks():
    rig = Rig(mtbf="10s", clock="wall", stale_after=1).at(0, stamped(0)).at(23)
    assert rig.alerts == []
    assert rig.at(60).campaign.trial.decision.exposure == pytest.approx(10 * math.log(10))


def test_a_late_failure_counts_at_the_current_exposure():
    report = analyse([progress(100), *failures([40])], mtbf=1000, test="wald", detail=True)
    assert (report.exposure, report.failures, report.irregular) == (100, 1, {"late": 1})
    assert report.steps[0].exposure == 100


def test_an_id_is_a_duplicate_for_1024_events_and_at_its_own_exposure_for_ever():
    events = [{"component": "c", "exposure": n, "id": n} for n in range(1025)]
    again = [events[1] | {"exposure": 2000}, events[0], events[0] | {"exposure": 2000}]
    report = analyse([*events, *again])
    assert (report.failures, report.irregular) == (1026, {"duplicate": 2})


def test_a_signature_counts_once_a_window():
    events = [*failures([1, 2, 6], signature="x"), *failures([6], signature="y"), *failures([7, 8], signature="x")]
    report = analyse(events, merge_window=5)
    assert (report.failures, report.exposure, report.irregular) == (3, 8, {"merged": 3})
    assert analyse(events).failures == 6


def test_a_restarted_counter_adds_to_the_old_one():
    report = analyse(map(progress, [500, 1000, 10, 20, 30, 40, 700, 1100]))
    assert (report.exposure, report.irregular) == (2100, {"late": 2, "restart": 1})


@pytest.mark.parametrize(
    "events",
    [
        [progress(t) for t in (1000, 0, 1010)],
        [progress(t) for t in (1000, 600, 700, 800, 1010)],
        [progress(t, timestamp=NOW + t) for t in (1000, 10, 20, 30, 1010)],
    ],
    ids=["one glitch", "late, in the upper half", "late, by their timestamps"],
)
def test_late_events_are_not_taken_for_a_restart(events):
    assert analyse(events).exposure == 1010


def test_exposure_from_a_mistaken_restart_is_repaid():
    assert analyse(map(progress, [1000, 10, 20, 30, 1010, 1020, 1100])).exposure == 1100


@pytest.mark.parametrize("test", ["growth", "wald"])
@pytest.mark.parametrize("absurd", [1.7e9, 1e18, 1e308])
@pytest.mark.parametrize("place", [0, 2])
def test_one_absurd_exposure_earns_nothing_and_its_failure_counts(test, absurd, place):
    events = [progress(10), progress(20), progress(30)]
    events[place:place] = failures([absurd, absurd])  # sent twice, as a retry would
    report = analyse(events, mtbf=100, test=test)
    assert (report.verdict, report.exposure, report.failures, report.irregular) == ("continue", 30, 2, {"jump": 2})
    assert "implausibly" in report.warnings[0]


def test_a_confirmed_jump_is_believed():
    report = analyse([progress(1e6), progress(1e6 + 5)], mtbf=100)
    assert (report.verdict, report.exposure) == ("accept", 1e6 + 5)


@pytest.mark.parametrize("absurd", [0, NOW * 1000, NOW + 86400 * 365, 1e300])
@pytest.mark.parametrize("place", [0, 1])
def test_one_absurd_timestamp_earns_nothing(absurd, place):
    events = [stamped(seconds) for seconds in (-30, -20, -10, 0)]
    events.insert(place, stamped(0, "failure") | {"timestamp": absurd})
    campaign = Rig(mtbf="1000h", clock="timestamp").at(0, *events).campaign
    assert (campaign.trial.test.verdict, campaign.trial.failures) == ("continue", 1)
    assert campaign.trial.clock.exposure == pytest.approx(30 / 3600)


@pytest.mark.parametrize("ratio", [1.001, 2, 1000])
def test_a_vast_believed_silence_takes_no_time(ratio):
    events = [*(interval(n, 1_000_000) for n in (1, 2)), progress(1e90)]
    assert analyse(events, mtbf=1, ratio=ratio, max_jump=1e99).verdict == "accept"


def test_the_sources_of_a_campaign_are_limited():
    monitor = Monitor()
    monitor.feed_all(progress(1, source=str(n)) for n in range(1000))
    with pytest.raises(EventError, match="already has 1,000 sources"):
        monitor.feed(progress(1, source="one more"))


def test_closing_resolves_alerts_and_only_late_events_count_after_it():
    rig = Rig(mtbf=1000).at(0, *failures(SYS1[:9]), {"component": "c", "type": "close"})
    assert rig.alerts == [("reject", "firing"), ("retired", "resolved")]
    assert rig.at(1, *failures([100])).campaign.trial.failures == 10
    with pytest.raises(EventError, match="it is closed"):
        rig.at(2, progress(90_000))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"test": "published"}, ("info", "notice")),
        ({"test": "published", "reject_severity": "critical"}, ("critical", "firing")),
        ({"mtbf": 5000, "reject_severity": "warning"}, ("warning", "firing")),
    ],
)
def test_the_severity_of_a_reject(settings, expected):
    papers = {"pin": {"a": 2.14497, "b": 6.4e-5}, "delta_b": 2.5e-5} if "test" in settings else {}
    alerts = Rig(**settings, **papers).at(0, *failures(SYS1[:40])).fleet.news.alerts
    assert [(each.severity, each.status) for each in alerts if each.kind == "reject"] == [expected]


def test_an_idle_campaign_retires_and_its_reject_fires_again_when_it_wakes():
    rig = Rig(mtbf=1000).at(0, *failures(SYS1[:9])).at(31 * 86400)
    assert (rig.campaign.phase, rig.alerts[-1]) == ("idle", ("retired", "resolved"))
    assert rig.at(32 * 86400, progress(600)).alerts[-1] == ("reject", "firing")


def test_new_test_settings_restart_the_test_from_the_current_exposure():
    rig = Rig(mtbf=1000, test="wald").at(0, *failures(SYS1[:9]))
    rig.change(mtbf=1000, test="wald", labels={"team": "x"}, order=2, beta=0.1)
    assert rig.campaign.trial.test.verdict == "reject"
    rig.change(mtbf=100, test="wald")
    assert rig.alerts[-1] == ("restart", "resolved")
    assert rig.campaign.trial.decision.reason == "The test restarted at 556, as its settings changed: mtbf."
    decision = rig.at(1, progress(2000)).campaign.trial.decision
    assert (decision.exposure, decision.failures) == (pytest.approx(556 + 100 * math.log(9.5)), 9)


@pytest.mark.parametrize("test", ["growth", "wald"])
@pytest.mark.parametrize("reached", [200, 500], ids=["nearly accepted", "accepted"])
def test_after_a_loss_the_accept_evidence_starts_again_and_the_unseen_stretch_is_not_counted(test, reached):
    rig = Rig(mtbf=100, test=test).at(0, progress(reached))
    rig.campaign.note(marked(rig.campaign.key, "gap"), rig.fleet.news)
    rig.at(1, progress(5000), progress(5200))
    assert (rig.campaign.trial.test.verdict, rig.campaign.trial.clock.exposure) == ("continue", reached + 200)
    assert rig.at(2, progress(5240)).campaign.trial.test.verdict == "accept"
