"""A quick, seeded cut of the risk study."""

import math

import numpy as np
import pytest

from benchmarks.study.rules import NEVER, Rules, oracle
from benchmarks.study.scenarios import BAD, GOOD, IMPROVING, Scenario, constant
from monitor.sequential.growth import Growth

AT_THE_LIMIT = Scenario("constant: 2", constant(2), horizon=30)


def simulate(scenario, runs):
    rng, rules = np.random.default_rng(0), Rules(**scenario.settings)
    return [(times, rules.growth(events)) for times, events in (scenario.draw(rng) for _ in range(runs))]


def assert_within(risk, hits):
    assert np.mean(hits) <= risk + 2 * math.sqrt(risk * (1 - risk) / len(hits))


def check_wrong_accepts(scenario, runs):
    assert_within(0.1, [result.accepted_at < NEVER for _, result in simulate(scenario, runs)])


def test_wrong_accepts_stay_within_beta():
    check_wrong_accepts(AT_THE_LIMIT, 1500)


@pytest.mark.slow
def test_that_check_fails_if_the_forecast_sees_the_failure_that_it_scores(monkeypatch):
    def score_with_hindsight(self, start, end, failures, estimation, score=Growth.score):
        before, self.w = list(self.bet.marks), self._w_at(end)
        self.bet.add(start, end, failures)
        self._renew(end, estimation)
        self.bet.marks = before
        return score(self, start, end, failures, estimation)

    monkeypatch.setattr(Growth, "score", score_with_hindsight)
    with pytest.raises(AssertionError):
        check_wrong_accepts(AT_THE_LIMIT, 1500)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [BAD[2], BAD[7]], ids=lambda each: each.name)
def test_wrong_accepts_stay_within_beta_on_a_plateau_and_on_counts(scenario):
    check_wrong_accepts(scenario, 300)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [GOOD[0], GOOD[7], GOOD[-1]], ids=lambda each: each.name)
def test_wrong_rejects_stay_within_alpha(scenario):
    assert_within(0.05, [result.rejected for _, result in simulate(scenario, 1000)])


@pytest.mark.slow
@pytest.mark.parametrize(("index", "allowed"), [(0, 1.25), (1, 1.25), (5, 1.4), (8, 1.25)])
def test_the_accept_comes_nearly_as_soon_as_the_oracles(index, allowed):
    scenario = IMPROVING[index]
    runs = simulate(scenario, 400)
    ours, best = zip(*((result.accepted_at, oracle(times, scenario.good_from)) for times, result in runs), strict=True)
    assert np.median(ours) <= allowed * np.median(best)
