"""Least squares by the modified genetic algorithm of Satyaprasad, Surya Kiran and Krishna Mohan (2018).

A chromosome holds one IEEE-754 float32 a shape parameter; `a` has a closed form, given the shape. Fitness is 1/MSE.
Selection is by roulette, crossover is uniform, mutation flips one bit chosen by weight, and the best is kept.
A single run can stall at a binary cliff, so several islands evolve side by side.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.models.model import Array, Model, Optimum, Shape

Genes = NDArray[np.uint32]


class Budget(NamedTuple):
    islands: int
    population: int
    generations: int
    points: int


THOROUGH = Budget(islands=6, population=32, generations=80, points=1100)
LIVE = Budget(islands=1, population=24, generations=10, points=64)

_BIT_WEIGHTS = np.repeat([0.25 / 15, 0.5 / 8, 0.25 / 4], [15, 8, 4])  # bits 0–14, 15–22 and 23–26
_CROSSOVER, _MUTATION = 0.7, 0.5

# Bits 31–27 never mutate, which confines a gene to [2^-15, 2). The factor centres that range on 1.
_FIXED_BITS, _FREE_BITS, _FACTOR = 0x3800_0000, 0x07FF_FFFF, 256.0
_SMALLEST, _LARGEST = _FACTOR * 2.0**-15, _FACTOR * 1.999


def least_squares(model: Model, shapes: Array, times: Array, counts: Array) -> tuple[Array, Array]:
    """For each row of `shapes`: the best `a`, and the mean squared error with it."""
    values = np.atleast_2d(np.exp(model.log_rise(0.0, times, shapes.T[:, :, np.newaxis])))
    a = values @ counts / np.square(values).sum(axis=1)
    errors = np.square(a[:, np.newaxis] * values - counts).mean(axis=1)
    return a, np.where(np.isfinite(errors), errors, 1e300)


def evolve(model: Model, times: Array, counts: Array, start: Shape | None, budget: Budget, seed: int) -> Optimum:
    """Fits cumulative `counts` at `times`, which end at 1. The score is −ln MSE."""
    if len(times) > budget.points:
        kept = np.linspace(0, len(times) - 1, budget.points).round().astype(int)
        times, counts = times[kept], counts[kept]
    size = len(model.search)

    def errors_of(shapes: Array) -> Array:
        return least_squares(model, shapes, times, counts)[1] + 1e-12

    if not size:
        return Optimum((), -float(np.log(errors_of(np.empty((1, 0)))[0])), interior=True)

    rng = np.random.default_rng(seed)
    genes = rng.integers(_FREE_BITS + 1, size=(budget.islands, budget.population, size), dtype=np.uint32)
    genes |= np.uint32(_FIXED_BITS)
    if start:
        genes[:, -1] = (np.clip(start, _SMALLEST, _LARGEST) / _FACTOR).astype(np.float32).view(np.uint32)
    for _ in range(budget.generations):
        genes = _breed(genes, 1 / errors_of(_decode(genes)).reshape(genes.shape[:2]), rng)

    shapes = _decode(genes)
    errors = errors_of(shapes)
    best, least = shapes[errors.argmin()], errors.min()
    # On a plateau or against the edge of the range, a long stride outward costs nothing.
    strides = best * np.concatenate([4.0 ** np.eye(size), 0.25 ** np.eye(size)])
    interior = bool(errors_of(strides).min() > least * (1 + 1e-6))
    return Optimum(tuple(best.tolist()), -float(np.log(least)), interior)


def _decode(genes: Genes) -> Array:
    return genes.view(np.float32).reshape(-1, genes.shape[-1]).astype(np.float64) * _FACTOR


def _breed(genes: Genes, fitness: Array, rng: np.random.Generator) -> Genes:
    islands, population, _ = genes.shape
    island = np.arange(islands)
    wheel = np.cumsum(fitness / fitness.sum(axis=1, keepdims=True), axis=1)
    spins = rng.random((2, islands, population, 1))
    mothers, fathers = genes[island[:, np.newaxis], (spins > wheel[:, np.newaxis, :-1]).sum(axis=-1)]

    crossed = rng.random((islands, population, 1)) < _CROSSOVER
    masks = rng.integers(_FREE_BITS + 1, size=genes.shape, dtype=np.uint32) * crossed
    children: Genes = (mothers & ~masks) | (fathers & masks)

    bits = np.searchsorted(np.cumsum(_BIT_WEIGHTS)[:-1], rng.random(genes.shape)).astype(np.uint32)
    children ^= (rng.random(genes.shape) < _MUTATION).astype(np.uint32) << bits
    children[:, -1] = genes[island, fitness.argmax(axis=1)]
    return children
