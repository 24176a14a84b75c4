"""What every reliability growth model provides."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = Any  # a float, or an array that broadcasts against the other arguments
Shape: TypeAlias = tuple[float, ...]


class Optimum(NamedTuple):
    """Where a search ended. `interior` is false on a plateau or an edge, where no estimate exists."""

    shape: Shape
    score: float
    interior: bool


class Model(ABC):
    """A mean value function m(t) = a·F(t; shape), with positive shape parameters.

    A model states F through logarithms, which stay finite where F itself would cancel or underflow.
    Estimators rescale exposure so that the history ends at 1, which frees them of the user's unit.
    """

    name: ClassVar[str]
    search: ClassVar[dict[str, tuple[float, float]]] = {"b": (0.01, 300.0)}
    """For each shape parameter, the range in which a search from cold starts, on rescaled exposure."""
    limits: ClassVar[tuple[str, ...]] = ()
    """The simpler models that this one tends to at the edges of its parameter space, simplest first."""
    finite_faults: ClassVar[bool] = True
    """F tends to 1, so `a` is the number of faults."""
    regular_at_zero: ClassVar[bool] = False
    """The likelihood of a failure at exposure 0 is positive and bounded."""

    @abstractmethod
    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        """ln(F(end) − F(start))."""

    @abstractmethod
    def log_density(self, t: Values, shape: Values) -> Values:
        """ln F′(t)."""

    def parameters(self, a: float, shape: Shape, scale: float) -> dict[str, float]:
        """The parameters on the user's exposure, given those on exposure divided by `scale`."""
        return {"a": a, **dict(zip(self.search, (shape[0] / scale, *shape[1:]), strict=True))}

    def rise(self, start: float, end: float, shape: Shape) -> float:
        with np.errstate(all="ignore"):
            return float(np.exp(self.log_rise(np.float64(start), np.float64(end), shape))) if end > start else 0.0

    def density(self, t: float, shape: Shape) -> float:
        with np.errstate(all="ignore"):
            return float(np.exp(self.log_density(np.float64(t), shape)))


def log1mexp(x: Values) -> Values:
    """ln(1 − e^(−x)), accurate for small x."""
    return np.log(-np.expm1(-x))


def over_power(value: float, scale: float, power: float) -> float:
    """value / scale^power, held inside the range of a float."""
    return math.exp(min(max(math.log(value) - power * math.log(scale), -708.0), 709.0))
