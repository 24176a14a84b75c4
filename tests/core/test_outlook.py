"""Forecasts and diagnostics."""

import math

import numpy as np
import pytest
from msgspec import structs
from scipy.stats import chi2, poisson

from monitor.models import diagnostics
from monitor.models.fitting import Method, fit
from monitor.models.history import History
from monitor.sequential.demonstrated import demonstrated_mtbf
from tests.support.data import SYS1, analyse, failures, history_of, interval, progress, stepped_times


def test_the_forecasts_for_sys1_agree_with_surpyval():
    # From surpyval 0.30's GoelOkumoto.fit, whose optimiser stops about 2e-5 short of the maximum.
    report = analyse(failures(SYS1), model="goel-okumoto", order=1, mtbf=10_000, horizon=10_000, mission=1000)
    outlook = report.outlook
    assert structs.astuple(outlook.rate) == pytest.approx((0.000235353574, 0.00014947, 0.00037057), rel=1e-3)
    assert outlook.mtbf.value == pytest.approx(4248.926, rel=1e-4)
    assert structs.astuple(outlook.faults_remaining) == pytest.approx((6.880868, 3.612160, 13.107491), rel=1e-3)
    assert outlook.expected_failures.value == pytest.approx(1.993254, rel=1e-4)
    assert outlook.predicted_failures.value == outlook.expected_failures.value
    assert outlook.predicted_failures.low == 0
    assert outlook.predicted_failures.high >= poisson.ppf(0.95, 1.993254) > outlook.expected_failures.high
    assert outlook.mission_reliability.value == pytest.approx(0.793443, rel=1e-4)
    assert outlook.until_objective == pytest.approx(113705.9 - 88682, rel=1e-4)
    assert report.diagnostics.trend.direction == "improving"
    assert analyse(failures(SYS1)).diagnostics.trend.laplace == pytest.approx(-9.10666, abs=1e-5)


def test_a_constant_rate_has_the_chi_square_interval():
    rate = analyse([*failures([10, 20, 30]), progress(50)], model="constant", order=1).outlook.rate
    assert structs.astuple(rate) == pytest.approx((0.06, chi2.ppf(0.05, 6) / 100, chi2.ppf(0.95, 8) / 100))


def test_without_a_failure_the_mtbf_has_only_a_lower_bound():
    outlook = analyse([progress(300)]).outlook
    assert structs.astuple(outlook.mtbf) == (None, pytest.approx(300 / math.log(20)), None)
    assert 0.4 * 300 / math.log(10) < outlook.demonstrated_mtbf < 300 / math.log(10)  # the bound for a single look


@pytest.mark.slow
def test_the_demonstrated_mtbf_keeps_its_risk_at_any_look_and_never_falls():
    wrong = 0
    for seed in range(400):
        wrong += demonstrated_mtbf(history_of(stepped_times(seed, (200, 1))).stretches(200.0), 0.1) > 1
    assert wrong / 400 <= 0.1
    bounds = [analyse(failures(SYS1[:n])).outlook.demonstrated_mtbf for n in range(1, 137)]
    assert bounds == sorted(bounds)
    assert bounds[-1] > SYS1[-1] / 136  # the early failures are not held against it


def test_the_laplace_score_for_counts_is_kanouns():
    counts = [12, 9, 8, 5, 4, 4, 2, 1]
    k, total = len(counts), sum(counts)
    expected = (sum(i * n for i, n in enumerate(counts)) - (k - 1) / 2 * total) / math.sqrt((k * k - 1) / 12 * total)
    report = analyse(interval(t, n) for t, n in enumerate(counts, 1))
    assert report.diagnostics.trend.laplace == pytest.approx(expected)


def test_goodness_of_fit_has_its_stated_size_and_sees_a_wrong_model():
    def p_value(times):
        stretches = history_of(times).stretches()
        return diagnostics.goodness_of_fit(stretches, fit(stretches, Method()).curve).p_value

    rng = np.random.default_rng(0)
    rejected = np.mean([p_value(np.sort(rng.exponential(size=150))[:130].tolist()) < 0.05 for _ in range(400)])
    assert 0.02 < rejected < 0.09
    assert p_value(stepped_times(0, (10, 1), (10, 10), (10, 1))) < 1e-6


def test_bursts_are_told_from_trends_and_steps():
    def found(times):
        return diagnostics.bursts(history_of(times), None).found

    assert sum(found(stepped_times(seed, (10, 8), (20, 3), (60, 0.7))) for seed in range(200)) <= 3
    bursty = sorted(t + k * 0.001 for t in stepped_times(0, (40, 1)) for k in range(3))
    assert found(bursty)
    assert "the stated risks do not hold" in analyse(failures(bursty), mtbf=1, dispersion=1).warnings[0]


def test_bursts_are_seen_in_counts():
    def found(counts):
        history = History()
        for end, count in enumerate(counts, 1):
            history.add_interval(end - 1.0, float(end), int(count))
        return diagnostics.bursts(history, fit(history.stretches(), Method()).curve).found

    rng = np.random.default_rng(0)
    assert not found(rng.poisson(10, 40))
    assert found(5 * rng.poisson(2, 40))
