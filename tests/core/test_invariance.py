"""What must not change a decision."""

from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Monitor
from monitor.reporting.report import Detail, report
from monitor.settings.policies import build_policy
from monitor.store import snapshot
from monitor.tracking.decoding import from_mapping
from monitor.tracking.fleet import Fleet
from tests.support.data import SYS1, analyse, course, failures, interval, progress

# Bursts, ties, and gaps of exactly one renewal period, in runs long enough to bring every kind of decision.
GAPS = st.sampled_from([0.0, 0.01, 0.125, 0.3, 0.5, 1.0, 1.5, 4.0])
TIMES = st.lists(st.tuples(GAPS, GAPS, st.integers(1, 8)), min_size=1, max_size=8).map(
    lambda runs: list(accumulate(gap for one, other, length in runs for gap in [one, other] * length))
)
TESTS = st.sampled_from(
    [{}, {"order": 1}, {"model": "weibull"}, {"ratio": 3}, {"test": "wald"}, {"test": "wald", "max_failures": 9}]
)


@pytest.mark.slow
@given(times=TIMES, settings=TESTS, reports=st.lists(st.floats(0, 1), max_size=60))
def test_how_often_progress_is_reported(times, settings, reports):
    end = times[-1] + 3
    plain = [*failures(times), progress(end)]
    chatty = sorted(plain + [progress(share * end) for share in reports], key=lambda event: event["exposure"])
    settings = settings | {"max_jump": 1e9}  # else a rig that stops reporting breaks its habit, and has to wait
    assert course(analyse(chatty, mtbf=1, **settings)) == course(analyse(plain, mtbf=1, **settings))


@pytest.mark.slow
@given(times=TIMES, settings=TESTS, factor=st.sampled_from([1e-9, 1 / 3600, 0.7, 60.0, 1e9]))
def test_the_unit_of_exposure(times, settings, factor):
    def decide(scale):
        events = [*failures(t * scale for t in times), progress((times[-1] + 3) * scale)]
        return course(analyse(events, mtbf=scale, grace=0.2 * scale, **settings))

    assert decide(factor) == [(verdict, pytest.approx(t * factor, rel=1e-6), n) for verdict, t, n in decide(1.0)]


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize(
    "settings", [{"model": "auto"}, {"estimator": "genetic"}, {"test": "published", "delta_b": "90%"}]
)
def test_the_unit_of_exposure_under_the_other_methods(settings, factor):
    plain = course(analyse(failures(SYS1), mtbf=1000, **settings))
    scaled = course(analyse(failures(t * factor for t in SYS1), mtbf=1000 * factor, **settings))
    assert plain
    assert scaled == [(verdict, pytest.approx(t * factor, rel=1e-5), n) for verdict, t, n in plain]


@given(
    times=TIMES,
    settings=st.one_of(TESTS, st.sampled_from([{"test": "published"}, {"estimator": "genetic", "chart": "published"}])),
    data=st.data(),
)
def test_a_save_and_restore_at_any_point(times, settings, data):
    policy = build_policy([{"mtbf": 1, "merge_window": 0.05, **settings}])
    extras = st.fixed_dictionaries(
        {}, optional={"id": st.sampled_from("abcdefgh"), "signature": st.just("x"), "source": st.just("b")}
    )
    events = [data.draw(st.sampled_from([*failures([t]) * 4, interval(t, 2)])) | data.draw(extras) for t in times]
    breaks = data.draw(st.sets(st.integers(0, len(events) - 1), min_size=1))

    def replay(breaks):
        fleet = Fleet(lambda key: policy)
        for index, event in enumerate(events):
            fleet.apply(from_mapping(event))
            if index in breaks:
                campaign = fleet.campaigns.pop(("c", "default"))
                restored = snapshot.restore(snapshot.save(campaign))
                restored.archive = campaign.archive
                assert repr(restored) == repr(campaign)  # no field is left out of the stored form; NaN is not NaN
                fleet.restore(restored)
        return fleet.news, snapshot.save(fleet.campaigns["c", "default"])

    assert replay(breaks) == replay(set())


@pytest.mark.slow
@given(times=TIMES, settings=TESTS)
def test_reading_a_report(times, settings):
    monitor = Monitor(mtbf=1, **settings)
    for event in failures(times):
        monitor.feed(event)
        monitor.report("c")
    assert monitor.report("c") == analyse(failures(times), mtbf=1, **settings)


@pytest.mark.slow
def test_state_stays_within_32_kb():
    policy = build_policy([{"mtbf": 1, "order": 1}])
    fleet, largest = Fleet(lambda key: policy), 0
    for n in range(30_000):
        fleet.apply(from_mapping({"component": "c", "exposure": n * 0.7, "id": n}))
        if n % 7 == 0:
            largest = max(largest, len(snapshot.save(fleet.campaigns["c", "default"])))
    assert largest <= 32_000
    assert report(fleet.campaigns["c", "default"], [], Detail.OUTLOOK).outlook.rate.value == pytest.approx(
        1 / 0.7, rel=0.01
    )
