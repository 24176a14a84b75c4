"""Wald's test for pass-or-fail trials, against its textbook form."""

import math
import random

import pytest

from monitor import Monitor, SettingsError


def textbook(outcomes, p0, p1, alpha=0.05, beta=0.1):
    ratio = 0.0
    for n, failed in enumerate(outcomes, 1):
        ratio += math.log(p1 / p0) if failed else math.log((1 - p1) / (1 - p0))
        if not math.log(beta / (1 - alpha)) < ratio < math.log((1 - beta) / alpha):
            return "reject" if ratio > 0 else "accept", n
    return None


@pytest.mark.parametrize("seed", range(30))
def test_it_decides_as_the_binomial_likelihood_ratio_does(seed):
    draw, monitor = random.Random(seed), Monitor(mtbf="5runs", trials=True)
    outcomes = [draw.random() < 0.3 for _ in range(400)]
    for failed in outcomes:
        if made := monitor.feed({"component": "a", "type": "interval", "elapsed": 1, "count": int(failed)}):
            break
    assert (made[0].verdict, made[0].exposure) == textbook(outcomes, 0.2, 0.4)


def test_a_failing_trial_is_not_first_taken_for_a_pass():
    _, needed = textbook([False] * 100, 0.2, 0.4)
    assert not Monitor(mtbf="5runs", trials=True).feed({"component": "a", "exposure": needed})


@pytest.mark.parametrize("settings", [{"mtbf": "2runs"}, {"mtbf": "9h"}, {"mtbf": 9, "test": "growth"}])
def test_settings_that_do_not_fit_trials_are_refused(settings):
    with pytest.raises(SettingsError):
        Monitor(trials=True, **settings)
