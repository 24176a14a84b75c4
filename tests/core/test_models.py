"""One suite of checks, run over every model."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.models.catalog import MODELS
from monitor.models.curve import Curve
from monitor.models.fitting import Method, fit
from monitor.models.history import History
from monitor.planning.simulation import Process
from tests.support.data import history_of

# Each F as the literature writes it, and parameters under which 100 units of exposure show its shape.
TEXTBOOK = {
    "goel-okumoto": (lambda t, b: 1 - math.exp(-b * t), {"a": 20_000, "b": 0.03}),
    "rayleigh": (lambda t, b: 1 - math.exp(-((b * t) ** 2)), {"a": 20_000, "b": 0.02}),
    "half-logistic": (lambda t, b: (1 - math.exp(-b * t)) / (1 + math.exp(-b * t)), {"a": 20_000, "b": 0.04}),
    "pareto": (lambda t, b, c: 1 - (1 + t / c) ** -b, {"a": 20_000, "b": 1.2, "c": 5.0}),
    "constant": (lambda t: t, {"a": 200.0}),
    "musa-okumoto": (lambda t, b: math.log(1 + b * t), {"a": 5000, "b": 0.5}),
    "delayed-s": (lambda t, b: 1 - (1 + b * t) * math.exp(-b * t), {"a": 20_000, "b": 0.05}),
    "inflection-s": (
        lambda t, b, c: (1 - math.exp(-b * t)) / (1 + c * math.exp(-b * t)),
        {"a": 20_000, "b": 0.08, "c": 12.0},
    ),
    "weibull": (lambda t, b, c: 1 - math.exp(-b * t**c), {"a": 20_000, "b": 0.1, "c": 0.8}),
    "power-law": (lambda t, b: t**b, {"a": 1000, "b": 0.6}),
}
STATUSES = {"ok", "too-few-failures", "no-growth", "limit"}


@pytest.fixture(params=MODELS, scope="module")
def name(request):
    return request.param


@pytest.fixture(scope="module")
def curve(name):
    return Curve.of(name, TEXTBOOK[name][1])


@pytest.mark.parametrize("t", [0.5, 20.0, 90.0])
def test_m_is_the_textbook_function(name, curve, t):
    function, (a, *shape) = TEXTBOOK[name][0], TEXTBOOK[name][1].values()
    assert curve.expected(0, t) == pytest.approx(a * function(t, *shape), rel=1e-10)
    assert curve.means(np.array([t]))[0] == pytest.approx(a * function(t, *shape), rel=1e-10)
    assert curve.expected(t / 2, t) == pytest.approx(a * (function(t, *shape) - function(t / 2, *shape)), rel=1e-9)


@pytest.mark.parametrize("t", [0.5, 20.0, 90.0])
def test_the_rate_is_the_derivative_of_m(curve, t):
    slope = (curve.expected(0, t * 1.00001) - curve.expected(0, t * 0.99999)) / (t * 0.00002)
    assert curve.rate(t) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("form", ["times", "groups", "intervals", "mixed"])
def test_parameters_are_recovered_from_simulated_data(name, curve, form):
    times = np.array(list(Process(curve.means, 100.0).failure_times(np.random.default_rng(7))))
    counted_until = {"intervals": 100, "mixed": 30}.get(form, 0)
    history = History()
    for end in range(1, counted_until + 1):
        history.add_interval(end - 1.0, float(end), int(((end - 1 < times) & (times <= end)).sum()))
    for t in times[times > counted_until].tolist():
        history.add_failure(t, 1 if form == "times" else 7)
    found = fit(history.stretches(100.0), Method(name))
    assert found.status == "ok"
    assert found.curve.parameters == pytest.approx(TEXTBOOK[name][1], rel=0.1)


@pytest.mark.parametrize("factor", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize("t", [0.0, 1e-200, 1e-9, 1e9, 1e100])
def test_extreme_arguments_do_not_overflow(curve, factor, t):
    extreme = Curve(curve.model, curve.a, tuple(value * factor for value in curve.shape))
    for value in (extreme.expected(0, t), extreme.expected(t / 2, t), extreme.rate(t), *extreme.means(np.array([t]))):
        assert 0 <= value < math.inf


@pytest.mark.parametrize("estimator", ["newton", "genetic"])
@pytest.mark.parametrize("times", [[], [0.0] * 9, [5.0] * 9, [0, 0, 1, 2, 4, 9, 20], [1e-9, 2e-9, 3e-9, 4e-9, 1e9]])
def test_degenerate_data_gives_a_status(name, times, estimator):
    found = fit(history_of(times).stretches(max(times, default=0.0)), Method(name, estimator))
    assert found.status in STATUSES
    assert (found.status == "ok") == (found.reason is None)
    assert found.log_likelihood is None or math.isfinite(found.log_likelihood)


def test_failures_all_in_the_first_interval_have_no_estimate(name):
    history = History()
    for end, count in enumerate([30, 0, 0, 0, 0], 1):
        history.add_interval(end - 1.0, float(end), count)
    assert fit(history.stretches(), Method(name)).status == ("ok" if name == "constant" else "limit")


@given(gaps=st.lists(st.sampled_from([0.0, 1e-6, 1.0, 3.0, 1e6]), max_size=14), order=st.integers(1, 4))
def test_any_history_ends_in_finite_figures(name, gaps, order):
    times = np.cumsum(gaps).tolist()
    found = fit(history_of(times, order).stretches(sum(gaps) * 1.5), Method(name))
    assert found.status in STATUSES
    if found.curve:
        assert all(map(math.isfinite, [found.log_likelihood, *found.curve.parameters.values()]))
