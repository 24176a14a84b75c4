"""The calibrated forecast, its track record, and change points."""

import math
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs
from scipy.stats import gamma, nbinom, poisson

from benchmarks.study import forecasts as study
from monitor.forecasting.bins import Bins
from monitor.forecasting.calibrated import forecast
from monitor.forecasting.change import change_point
from monitor.forecasting.counts import count_interval
from monitor.models.history import History
from tests.support.data import SYS1, analyse, failures, history_of, interval, progress, shared, stepped_times

WORSENING = list(accumulate([400, 300, 220, 150, 100, 70, 50, 30, 20, 12, 8, 5]))


def stretches(times, end):
    return history_of(times, order=4).in_detail(end)


@pytest.mark.slow
def test_the_textbook_cases_meet_their_targets_with_each_system_left_out_of_the_tuning():
    cases = list(study.textbook_cases(shared("data")))
    assert len(cases) == 185
    for scores in (study.shipped(cases), study.left_out(cases)):
        held, error, interval_score = scores.mean(axis=0)
        assert 0.86 <= held <= 0.95
        assert error <= 0.56
        assert interval_score <= 2.9


@pytest.mark.slow
def test_the_interval_holds_on_real_streams():
    assert study.shipped(list(study.stream_cases(shared("streams"))))[:, 0].mean() >= 0.85


@pytest.mark.parametrize(("mean", "doubt", "dispersion"), [(0.7, 0.5, 1), (12, 0.05, 3), (4000, 0.001, 1.5)])
def test_a_count_has_the_negative_binomial_interval(mean, doubt, dispersion):
    variance = dispersion * mean + doubt * mean**2
    ends = nbinom.ppf([0.05, 0.95], mean**2 / (variance - mean), mean / variance)
    assert structs.astuple(count_interval(mean, doubt, dispersion)) == (mean, *ends)


def test_a_huge_count_has_the_gamma_interval():
    found = count_interval(1e30, 0.25, 1)
    assert [found.low, found.high] == pytest.approx(gamma.ppf([0.05, 0.95], 4, scale=1e30 / 4))


def test_on_poisson_failures_the_interval_holds_and_is_not_much_wider_than_poissons():
    made = [forecast(stretches(stepped_times(seed, (1000, 1)), 1000.0)).predicted(100) for seed in range(60)]
    assert np.mean([poisson.cdf(each.high, 100) - poisson.cdf(each.low - 1, 100) for each in made]) > 0.9
    assert np.median([each.high - each.low for each in made]) < 1.5 * np.ptp(poisson.ppf([0.05, 0.95], 100))
    assert np.mean([each.value for each in made]) == pytest.approx(100, rel=0.03)


def test_the_figures_agree_with_each_other():
    outlook = analyse(failures(SYS1), mtbf=10_000, horizon=500, mission=500).outlook
    assert outlook.model == "calibrated"
    assert outlook.predicted_failures.value == outlook.expected_failures.value
    assert outlook.expected_failures.value == pytest.approx(500 / outlook.mtbf.value, rel=0.01)
    assert outlook.mission_reliability.value == pytest.approx(math.exp(-outlook.expected_failures.value))

    def expected(horizon):
        return analyse(failures(SYS1), horizon=horizon).outlook.expected_failures.value

    assert expected(outlook.until_objective + 1) - expected(outlook.until_objective) == pytest.approx(1e-4, rel=1e-3)


def test_the_mtbf_now_follows_a_deterioration():
    outlook = analyse(failures(WORSENING), mtbf=100).outlook
    assert 5 < outlook.mtbf.value < 30  # the range of the last five gaps; the mean of all is 114
    assert outlook.until_objective is None


def test_a_long_silence_outweighs_a_bad_start():
    assert analyse([*failures(np.linspace(0.01, 1, 100).tolist()), progress(100)]).outlook.mtbf.value > 10


def test_faults_remaining_name_their_model_and_are_not_shown_beside_a_larger_forecast():
    def facts(**settings):
        outlook = analyse(failures(SYS1), **settings).outlook
        assert (round(outlook.faults_remaining.value), outlook.faults_model) == (7, "goel-okumoto")
        return dict(outlook.facts(""))

    assert "Faults remaining" not in facts(horizon=50_000)
    assert facts(horizon=1000)["Faults remaining"].endswith("if goel-okumoto holds")
    assert facts(horizon=50_000, forecast="model")["Forecasts from"] == "the goel-okumoto model"


@pytest.mark.parametrize("unit", [1e-9, 1 / 3, 1e9])
def test_the_unit_changes_nothing(unit):
    times = [*range(4, 65, 4), *np.arange(64.5, 128.1, 0.5).tolist()]  # many lie on the edges of bins
    plain, scaled = (analyse(failures([t * factor for t in times])).outlook for factor in (1, unit))
    assert structs.astuple(scaled.predicted_failures) == pytest.approx(structs.astuple(plain.predicted_failures))
    assert scaled.change_point.exposure == pytest.approx(plain.change_point.exposure * unit)
    assert [each.count for each in scaled.track_record.forecasts] == [e.count for e in plain.track_record.forecasts]


def test_a_counted_interval_is_never_split_and_its_length_counts():
    history = History()
    for start, end, count in [(0, 1, 2), (1, 70, 138), (70, 72, 4), (72, 100, 56)]:
        history.add_interval(start, end, count)
    assert Bins.of(history.in_detail(100.0), 0.0, 100.0, 64).edges.tolist() == [0, 70, 72, 100]
    assert forecast(history.in_detail(100.0)).rate().value == pytest.approx(2, rel=0.03)


@settings(deadline=None, max_examples=60)
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1e-6, 1, 1, 3, 1e4]), st.sampled_from([None, None, 0, 2, 900])), max_size=25
    ),
    st.sampled_from([1e-12, 1, 1e12]),
    st.sampled_from([{}, {"model": "weibull"}]),
)
def test_any_history_and_horizon_give_whole_ends_about_the_value(steps, horizon, named):
    events, t = [], 0.0
    for gap, count in steps:
        t += gap
        events += failures([t]) if count is None or not gap else [interval(t, count)]
    outlook = analyse([*events, progress(t + 1e-3)], horizon=horizon, max_jump=1e30, **named).outlook
    for each in outlook.band:
        assert 0 <= each.low <= each.value <= each.high < math.inf
        assert (each.low % 1, each.high % 1) == (0, 0)


@pytest.mark.parametrize("named", [{}, {"model": "musa-okumoto", "order": 1}])
def test_a_past_forecast_is_the_one_that_a_report_gave_then(named):
    record = analyse(failures(SYS1), **named).outlook.track_record
    assert record.made == 8
    for past in record.forecasts:
        known = [t for t in SYS1 if t <= past.exposure]
        then = analyse([*failures(known), progress(past.exposure)], horizon=past.horizon, **named).outlook
        assert structs.astuple(past.predicted) == pytest.approx(structs.astuple(then.predicted_failures), rel=1e-4)
        assert past.count == sum(past.exposure < t <= past.exposure + past.horizon + 1e-6 for t in SYS1)


def test_a_step_is_marked_with_its_rates_and_misses_a_past_forecast():
    outlook = analyse(failures(stepped_times(1, (300, 0.5), (100, 4)))).outlook
    assert structs.astuple(outlook.change_point) == pytest.approx((300, 0.5, 4), rel=0.15)
    assert outlook.rate.value == pytest.approx(4, rel=0.2)
    assert outlook.track_record.held < outlook.track_record.made
    assert "the rate rose" in dict(outlook.facts("h"))["Change point"]


def test_change_points_are_told_from_chance_growth_and_bursts():
    def marked(draw):
        rngs = map(np.random.default_rng, range(100))
        return sum(change_point(stretches(np.sort(draw(rng)).tolist(), 1.0)) is not None for rng in rngs)

    assert marked(lambda rng: rng.random(150)) <= 2
    assert marked(lambda rng: -np.log1p(-0.95 * rng.random(150)) / 3) <= 4
    assert marked(lambda rng: np.repeat(rng.random(50), rng.geometric(1 / 3, 50))) <= 3
    assert marked(lambda rng: np.r_[rng.random(100), np.full(50, 0.999)]) <= 2
    assert marked(lambda rng: np.r_[rng.random(80), rng.uniform(0.5, 1, 120)]) >= 80
