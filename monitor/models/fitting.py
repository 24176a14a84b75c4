"""From a history to a fit, or to the reason why none exists."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct

from monitor.models import genetic, newton
from monitor.models.catalog import CURVES, MODELS, WITHOUT_GROWTH
from monitor.models.catalog.constant import Constant
from monitor.models.catalog.goel_okumoto import GoelOkumoto
from monitor.models.curve import Curve
from monitor.models.exponential import SHORT, ShortProfile
from monitor.models.history import Floats, History, Stretches
from monitor.models.likelihood import Sample, SolvedModel, grouped_sample, papers_sample, sum_of
from monitor.models.model import Array, Model, Optimum, Shape

Status = Literal["ok", "too-few-failures", "no-growth", "limit"]
Estimator = Literal["newton", "genetic"]

AUTO = "auto"
LEAST_EXPOSURE = 1e-100  # below this, rates would overflow
_TIE = 1e-5  # a model must beat its limits' score by this much to have an estimate of its own


class Method(NamedTuple):
    model: str = "goel-okumoto"
    estimator: Estimator = "newton"
    seed: int = 0
    papers_order: int = 1
    """Above 1, the papers' order-statistic likelihood takes the place of the true one."""


class Fit(Struct, frozen=True, gc=False, omit_defaults=True):
    model: str
    status: Status
    curve: Curve | None = None
    """The estimate; or, with another status, the simpler curve that the model tends to, if there is one."""
    log_likelihood: float | None = None
    mse: float | None = None

    @property
    def aic(self) -> float | None:
        if self.log_likelihood is None:
            return None
        return 2 * (1 + len(MODELS[self.model].search) - self.log_likelihood)

    @property
    def reason(self) -> str | None:
        if self.status == "ok":
            return None
        if self.status == "too-few-failures":
            return "there are too few failures, or too few distinct exposures, to estimate this model"
        if self.curve is None:
            return "the fit keeps improving as a parameter runs to 0 or infinity, so no estimate exists"
        if self.status == "no-growth":
            return f"the failure rate is not falling, so the model tends to the {self.curve.model} curve"
        return f"no finite estimate exists: the model tends to {self.curve.model}"


def fit(stretches: Stretches, method: Method, previous: Fit | None = None) -> Fit:
    """Never raises for want of an estimate. `previous` makes it a live refit, which starts there and is brief.

    >>> ends = np.array([1.0, 2, 4, 7, 12, 30])
    >>> fit(Stretches(ends, np.ones(6), np.ones(6, dtype=bool)), Method()).status
    'ok'
    """
    if method.model == AUTO:
        return rank(stretches, method, live=previous is not None)[0]
    model = MODELS[method.model]
    if not model.regular_at_zero or method.papers_order > 1:
        stretches = stretches.folded()
    if _too_few(model, stretches.ends, sum_of(stretches.counts)):
        return Fit(model.name, "too-few-failures")

    with np.errstate(all="ignore"):
        if method.papers_order > 1:
            stretches = stretches._replace(counts=np.ceil(stretches.counts / method.papers_order))
            sample = papers_sample(stretches, method.papers_order)
        else:
            sample = grouped_sample(stretches)
        start = _warm_start(model, previous, sample.scale)
        if method.estimator == "genetic":
            budget = genetic.THOROUGH if previous is None else genetic.LIVE
            return _by_least_squares(model, stretches, sample, start, budget, method.seed)
        return _by_likelihood(model, sample, start)


def refit(history: History, method: Method, previous: Fit) -> Fit:
    """As `fit` on the complete stretches. Most refits in the poll loop are short, and of the default model."""
    is_default = method.model == GoelOkumoto.name and method.estimator == "newton" and method.papers_order == 1
    if is_default and len(history.ends) <= SHORT and (found := _short_fit(MODELS[method.model], history)):
        return found
    return fit(history.stretches(), method, previous)


def rank(stretches: Stretches, method: Method, *, live: bool = False) -> list[Fit]:
    """Every model's fit: those with an estimate first, by AIC."""
    stretches = stretches.folded()  # all must be scored on the same data
    fits = [
        fit(stretches, method._replace(model=name), Fit(name, "too-few-failures") if live else None) for name in MODELS
    ]
    return sorted(fits, key=lambda each: (each.status != "ok", math.inf if each.aic is None else round(each.aic, 6)))


def _too_few(model: Model, ends: Array | Floats, failures: float) -> bool:
    size = len(model.search)
    return len(ends) <= size or ends[-1] < LEAST_EXPOSURE or failures < 1 + size + bool(size)


def _warm_start(model: Model, previous: Fit | None, scale: float) -> Shape | None:
    if previous is None or previous.curve is None or previous.curve.model != model.name:
        return None
    rescaled = model.parameters(1.0, previous.curve.shape, previous.curve.scale / scale)
    return tuple(rescaled.values())[1:]


def _short_fit(model: Model, history: History) -> Fit | None:
    """None where the estimate runs off, which is left to the general way."""
    if _too_few(model, history.ends, history.failures - history.open):
        return Fit(model.name, "too-few-failures")
    profile = ShortProfile(history)
    if not profile.falls:
        curve = Curve(Constant.name, profile.total, (), profile.scale)
        return Fit(model.name, "no-growth", curve, profile.constant_score() + profile.offset)
    try:
        shape, score, interior = profile.maximise()
    except (ArithmeticError, ValueError):  # where NumPy gives an infinity, as when b·width underflows
        return None
    if not interior or not math.isfinite(score):
        return None
    curve = Curve(model.name, profile.total / model.rise(0.0, 1.0, shape), shape, profile.scale)
    return Fit(model.name, "ok", curve, score + profile.offset)


def _by_likelihood(model: Model, sample: Sample, start: Shape | None) -> Fit:
    def search(each: Model, limits: Sequence[float]) -> Optimum:
        return newton.maximise(each, sample, start if each is model else None, limits)

    solved = model.solve(sample) if isinstance(model, SolvedModel) else None
    winner, best = (model, solved) if solved and solved.interior else _against_limits(model, search)
    whole = winner.rise(0.0, 1.0, best.shape)
    if not best.interior or not 1e-100 < whole < 1e100 or not math.isfinite(best.score):
        return Fit(model.name, "limit")
    curve = Curve(winner.name, sample.level / whole, best.shape, sample.scale)
    return Fit(model.name, _status(model, winner), curve, best.score + sample.offset)


def _by_least_squares(
    model: Model, stretches: Stretches, sample: Sample, start: Shape | None, budget: genetic.Budget, seed: int
) -> Fit:
    times, counts = stretches.ends / sample.scale, np.cumsum(stretches.counts)
    times, counts = times[times > 0], counts[times > 0]

    def search(each: Model, _: Sequence[float]) -> Optimum:
        return genetic.evolve(each, times, counts, start if each is model else None, budget, seed)

    winner, best = _against_limits(model, search)
    a, mse = (float(each[0]) for each in genetic.least_squares(winner, np.array([best.shape]), times, counts))
    score = sample.profile(winner, best.shape)
    if not best.interior or not 1e-100 < a < 1e100 or not math.isfinite(score):
        return Fit(model.name, "limit")
    log_likelihood = score + sample.offset - sample.shortfall(a * winner.rise(0.0, 1.0, best.shape))
    return Fit(model.name, _status(model, winner), Curve(winner.name, a, best.shape, sample.scale), log_likelihood, mse)


def _against_limits(model: Model, search: Callable[[Model, Sequence[float]], Optimum]) -> tuple[Model, Optimum]:
    """The best of a model and its limits. A tie goes to the simpler, so a search that drifts to an edge is seen.

    `search` is also told the scores of the simpler ones.
    """
    best: tuple[Model, Optimum] | None = None
    scores: list[float] = []
    for candidate in (*(CURVES[name] for name in model.limits), model):
        found = search(candidate, scores)
        scores.append(found.score)
        if best is None or found.score > best[1].score + (_TIE if found.interior else 100 * _TIE):
            best = candidate, found
    assert best is not None
    return best


def _status(model: Model, winner: Model) -> Status:
    if winner is model:
        return "ok"
    return "no-growth" if winner.name in WITHOUT_GROWTH else "limit"
