"""Maximum likelihood by safeguarded Newton-Raphson, on the logarithms of the shape parameters."""

import itertools
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from monitor.models.likelihood import Sample, SolvedModel
from monitor.models.model import Array, Model, Optimum, Shape

Surface = Callable[[Array], Array]
"""Gives a value for each row of points."""

_DELTA = 5e-4
_EDGE = 60.0
_LONGEST_STEP = 2.0
_CREEP = 0.1  # how nearly a climb must match the approach to a limit
_FRACTIONS = 0.25 ** np.arange(6)[:, np.newaxis]


def maximise(model: Model, sample: Sample, start: Shape | None, limits: Sequence[float]) -> Optimum:
    """Climbs from `start`; without one, or if that finds no peak, from the best points of a grid.

    `limits` are the best scores of the models that this one tends to.
    """
    if not model.search:
        return Optimum((), sample.profile(model, ()), interior=True)
    if isinstance(model, SolvedModel):
        return model.solve(sample)

    def surface(points: Array) -> Array:
        return sample.profiles(model, np.exp(points))

    flat = 1e-5 + 1e-8 * sample.total  # below this, curvature is rounding noise
    if start and (warm := _climb(surface, np.log(start), flat, limits)).interior:
        return warm
    grid = _grid(model)
    best = None
    for index in np.argsort(-surface(grid))[: 2 * len(model.search) - 1]:
        found = _climb(surface, grid[index], flat, limits)
        if found.interior and (best is None or found.score > best.score):
            return found
        best = best or found
    assert best is not None
    return best


def derivatives(surface: Surface, point: Array) -> tuple[float, Array, Array]:
    """The value, gradient and Hessian at a point, by central differences in one call of `surface`."""
    stencil, to_gradient, to_hessian = _differences(len(point))
    values = surface(point + stencil)
    centre = float(values[len(values) // 2])
    return centre, to_gradient @ (values - centre), to_hessian @ (values - centre)


def _climb(surface: Surface, point: Array, flat: float, limits: Sequence[float]) -> Optimum:
    score, interior = -np.inf, False
    for _ in range(100):
        score, gradient, hessian = derivatives(surface, point)
        if not np.isfinite(hessian).all() or np.abs(point).max() > _EDGE:
            interior = False
            break
        curvatures, axes = np.linalg.eigh(-hessian)
        # Taking the curvatures' size turns a step toward a saddle or a minimum into one uphill.
        step = axes @ (gradient @ axes / np.maximum(np.abs(curvatures), 1e-9))
        length, promise = float(np.abs(step).max()), float(gradient @ step)
        interior = bool(curvatures[0] > flat and length < 0.1)
        if interior and length < 1e-5:
            point = point + step
            break
        if curvatures[0] > 0 and (limit := _limit_ahead(score, length, promise, limits)) is not None:
            score = limit
            break
        trials = point + _FRACTIONS * step / max(1.0, length / _LONGEST_STEP)
        scores = surface(trials)
        if scores.max() <= score + (0.0 if interior else 1e-9):
            break
        point, score = trials[scores.argmax()], float(scores.max())
    return Optimum(tuple(np.exp(point).tolist()), score, interior)


def _limit_ahead(score: float, length: float, promise: float, limits: Sequence[float]) -> float | None:
    """The limit that a climb is only creeping up to, if any.

    Near a limit's score L the surface is L − k·x, for a parameter x that tends to 0. In ln x, Newton's step is then 1,
    and it promises just the k·x that is missing. Before a peak at a small x, the step is nearer ½.
    """
    if abs(length - 1) < _CREEP:
        for limit in limits:
            if abs(limit - score - promise) < _CREEP * promise:
                return limit
    return None


@cache
def _grid(model: Model) -> Array:
    axes = [np.linspace(np.log(low), np.log(high), 12) for low, high in model.search.values()]
    return np.array(list(itertools.product(*axes)))


@cache
def _differences(size: int) -> tuple[Array, Array, Array]:
    """The 3^size points around the origin, and the weights that turn values there into derivatives."""
    signs = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=size)))
    moved = np.abs(signs).sum(axis=1)
    gradient = signs.T * (moved == 1) / (2 * _DELTA)
    hessian = signs.T[:, np.newaxis] * signs.T * (moved == 2) / (4 * _DELTA**2)
    hessian[range(size), range(size)] = np.abs(signs.T) * (moved == 1) / _DELTA**2
    return signs * _DELTA, gradient, hessian
