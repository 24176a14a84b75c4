"""Fits, against the peers, closed forms and a general-purpose optimiser."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import gamma, poisson

from monitor.models import genetic
from monitor.models.catalog import MODELS
from monitor.models.fitting import Fit, Method, fit, rank, refit
from monitor.models.history import MAX_STRETCHES, History
from monitor.models.likelihood import Sample
from tests.support.data import (
    SYS1,
    SYS2,
    analyse,
    failures,
    history_of,
    reference,
    rows_of,
    shared,
    shared_stretches,
    stepped_times,
)


def test_sys1_agrees_with_rsrat_and_sfrat():
    found = analyse(failures(SYS1), order=1).fit
    assert found.parameters == pytest.approx({"a": 142.8809, "b": 3.420378e-5}, rel=1e-6)
    assert found.log_likelihood == pytest.approx(-974.806533, abs=1e-6)


def test_the_likelihood_of_a_mix_is_a_product_of_textbook_densities():
    history = History()
    history.add_interval(0.0, 2.0, 9)
    for t in (2.5, 3.0, 4.0, 4.0, 4.0, 4.0, 7.0, 9.0):
        history.add_failure(t, order=3)
    found = fit(history.stretches(20.0), Method())
    m, rate = found.curve.expected, found.curve.rate
    expected = (
        poisson.logpmf(9, m(0, 2))
        + gamma.logpdf(m(2, 4), 3) + math.log(rate(4))
        + 3 * math.log(rate(4))  # a group of ties
        + gamma.logpdf(m(4, 9), 2) + math.log(rate(9))  # the open group
        + poisson.logpmf(0, m(9, 20))
    )  # fmt: skip
    assert found.log_likelihood == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("groups", [4, 12, 39, 40, 200])
@pytest.mark.parametrize("power", [2.0, 0.5])
def test_a_live_refit_maximises_the_textbook_likelihood_at_any_length(groups, power):
    ends = 1 + np.arange(1, groups + 1) ** power
    history = History()
    history.add_interval(0.0, 1.0, 2)
    for end in ends.tolist():
        for _ in range(3):
            history.add_failure(end, order=3)
    history.add_failure(ends[-1] + 1, order=3)  # a live refit leaves out the open group
    total, edges = 2 + 3 * groups, np.array([0, 1, *ends])

    def likelihood(means, rates):
        level = total / means[-1]
        rises = level * np.diff(means)
        return poisson.logpmf(2, rises[0]) + gamma.logpdf(rises[1:], 3).sum() + np.log(level * rates).sum()

    def deviance(b):
        return -likelihood(-np.expm1(-b * edges), b * np.exp(-b * ends))

    found = refit(history, Method(), Fit("auto", "too-few-failures"))
    if power > 1:
        best = minimize_scalar(deviance, bounds=(0.01 / ends[-1], 20 / ends[-1]), options={"xatol": 1e-13})
        assert (found.status, found.log_likelihood) == ("ok", pytest.approx(-best.fun, abs=1e-9))
        assert found.curve.parameters["b"] == pytest.approx(best.x, rel=1e-6)
    else:
        constant = likelihood(edges, np.ones(groups))
        assert (found.status, found.log_likelihood) == ("no-growth", pytest.approx(constant, abs=1e-9))
    assert found.curve.expected(0, ends[-1]) == pytest.approx(total)


@pytest.mark.parametrize(
    ("times", "status"),
    [
        ([], "too-few-failures"),
        ([1.0] * 3, "too-few-failures"),
        ([0.0] * 6, "too-few-failures"),
        ([5.0] * 6, "no-growth"),
        ([0.0, 0.0, 0.0, 0.0, 1.0, 9.0], "ok"),
        ([5e-324, 5e-324, 0.1, 0.2, 0.5, 0.6, 0.6, 1.0], "ok"),
    ],
)
def test_a_live_refit_of_degenerate_data_gives_a_status(times, status):
    history = history_of(times, order=2)
    assert refit(history, Method(), Fit("auto", "too-few-failures")).status == status


def test_the_power_law_has_crows_closed_form():
    b = len(SYS1) / sum(math.log(SYS1[-1] / t) for t in SYS1)
    found = fit(history_of(SYS1).stretches(), Method("power-law"))
    assert found.curve.parameters == pytest.approx({"a": len(SYS1) / SYS1[-1] ** b, "b": b}, rel=1e-6)


def test_no_peer_finds_a_higher_likelihood():
    rows = reference("peer_fits")
    assert len(rows) == 202
    for row in rows:
        stretches = shared_stretches(row["data_set"])
        assert stretches.ends[-1] == pytest.approx(float(row["end"]))
        assert fit(stretches, Method(row["model"])).log_likelihood >= float(row["log_likelihood"]) - 0.001, row


@pytest.mark.slow
def test_every_model_on_every_public_set_is_finite_or_has_a_named_status():
    names = [row["data_set"] for row in rows_of(shared("data", "index.csv"))]
    assert len(names) == 62
    for name in names:
        fits = {each.model: each for each in rank(shared_stretches(name), Method())}
        assert fits.keys() == MODELS.keys()
        for each in fits.values():
            assert each.status in ("ok", "no-growth", "limit"), (name, each)
            assert all(map(math.isfinite, [each.log_likelihood, *each.curve.parameters.values()])), (name, each)
        # Pareto is `ok` just where it beats both of the models that it tends to.
        margin = fits["pareto"].log_likelihood - max(fits[m].log_likelihood for m in ("goel-okumoto", "musa-okumoto"))
        assert margin > -1e-4, name
        assert (fits["pareto"].status == "ok") == (margin > 1e-4), name


def test_a_model_without_a_maximum_reports_its_limit():
    found = analyse(failures(SYS1), model="pareto", order=1).fit
    limit = analyse(failures(SYS1), model="musa-okumoto", order=1).fit
    assert (found.status, found.limit, found.parameters) == ("limit", "musa-okumoto", {})
    assert found.log_likelihood == pytest.approx(limit.log_likelihood)
    assert "musa-okumoto" in found.reason


def test_a_rising_rate_is_no_growth_with_the_constant_rates_likelihood():
    times = [math.sqrt(n) for n in range(1, 41)]
    found = analyse(failures(times), order=1).fit
    assert found.status == "no-growth"
    assert found.log_likelihood == pytest.approx(40 * math.log(40 / times[-1]) - 40)


def counted(means):
    """Intervals of length 1, whose counts are as near to their means as whole numbers can be."""
    history = History()
    for start, count in enumerate(np.diff(means).round().astype(int).tolist()):
        history.add_interval(float(start), start + 1.0, count)
    return history.stretches()


def test_an_exponential_rise_is_found_as_the_limit_of_the_s_shape():
    found = fit(counted(1000 * 2.0 ** np.arange(9)), Method("inflection-s"))
    assert (found.status, found.curve.model) == ("no-growth", "exponential-rise")
    assert found.curve.parameters == pytest.approx({"a": 1000, "b": math.log(2)}, rel=1e-8)


@pytest.mark.parametrize("c", [0.002, 0.01, 0.05])
def test_a_peak_close_to_a_limit_is_not_taken_for_the_limit(c):
    decay = np.exp(-0.2 * np.arange(21))
    found = fit(counted(1e7 * (1 - decay) / (1 + c * decay)), Method("inflection-s"))
    assert found.status == "ok"
    assert found.curve.parameters == pytest.approx({"a": 1e7, "b": 0.2, "c": c}, rel=0.02)


def test_a_climb_toward_a_limit_is_brief(monkeypatch):
    calls, real = [], Sample.profiles
    monkeypatch.setattr(Sample, "profiles", lambda *given: calls.append(given) or real(*given))
    found = fit(history_of(SYS1).stretches(), Method("inflection-s"))
    assert (found.status, found.curve.model) == ("limit", "goel-okumoto")
    assert found.log_likelihood == pytest.approx(-974.806533, abs=1e-6)  # Rsrat's, for Goel-Okumoto
    assert len(calls) < 30


def test_auto_picks_the_lowest_aic_among_real_estimates():
    report = analyse(failures(SYS1), model="auto", order=1, detail=True)
    aics = {
        each.model: 2 * len(each.parameters) - 2 * each.log_likelihood for each in report.ranking if each.parameters
    }
    assert report.fit.model == min(aics, key=aics.get) == "weibull"
    assert report.fit.aic == pytest.approx(aics["weibull"])


def test_a_long_history_is_bounded_and_fits_as_the_whole_data_does():
    times = np.sort(-np.log1p(-np.random.default_rng(3).uniform(0, 0.9, 50_000)) * 1000).tolist()
    history = history_of(times, order=4)
    assert len(history.ends) <= MAX_STRETCHES
    assert sum(history.counts) == history.in_detail(times[-1]).counts.sum() == 50_000

    def deviance(b):
        return b * sum(times) - len(times) * math.log(b / -math.expm1(-b * times[-1]))

    best = minimize_scalar(deviance, bounds=(1e-4, 1e-2), options={"xatol": 1e-10}).x
    assert fit(history.stretches(), Method()).curve.parameters["b"] == pytest.approx(best, rel=1e-3)


def least_squares_optimum(stretches, function):
    from scipy.optimize import curve_fit

    t, counts = stretches.ends, np.cumsum(stretches.counts)
    (a, b), _ = curve_fit(function, t, counts, p0=(counts[-1], 2 / t[-1]))
    return {"a": a, "b": b}, np.mean((function(t, a, b) - counts) ** 2)


@pytest.mark.parametrize("data", ["ntds", "sys2"])
@pytest.mark.parametrize(
    ("model", "function"),
    [
        ("rayleigh", lambda t, a, b: -a * np.expm1(-((b * t) ** 2))),
        ("goel-okumoto", lambda t, a, b: -a * np.expm1(-b * t)),
    ],
)
def test_the_genetic_estimator_reaches_the_least_squares_optimum(data, model, function):
    stretches = shared_stretches("ntds") if data == "ntds" else history_of(SYS2).stretches()
    parameters, mse = least_squares_optimum(stretches, function)
    if (data, model) == ("ntds", "rayleigh"):
        assert (*parameters.values(), mse) == pytest.approx((24.9019, 0.0110125, 0.5714), rel=1e-4)
    fits = [fit(stretches, Method(model, "genetic", seed)) for seed in range(20)]
    assert (
        sum(each.mse <= 1.02 * mse and each.curve.parameters == pytest.approx(parameters, rel=0.02) for each in fits)
        >= 18
    )


def test_a_live_genetic_refit_is_brief_and_never_worse_than_its_start(monkeypatch):
    stretches, method = history_of(SYS2[:60]).stretches(), Method("weibull", "genetic")
    thorough, evaluated, real = fit(stretches, method), [], genetic.least_squares
    monkeypatch.setattr(genetic, "least_squares", lambda *given: evaluated.append(len(given[1])) or real(*given))
    assert fit(stretches, method, thorough).mse <= thorough.mse * (1 + 1e-5)
    assert sum(evaluated) < 600


def test_genetic_replays_agree():
    events = failures(stepped_times(1, (10, 6), (40, 1)))
    first, second = (analyse(events, mtbf=1, estimator="genetic", detail=True) for _ in range(2))
    assert first == second
    assert first.fit.mse is not None
