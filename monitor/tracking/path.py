"""The path that a test took, for its chart."""

import math
import struct
from array import array

from msgspec import Struct, field

from monitor.models.history import Floats, floats

Point = tuple[float, float, float, float]
"""Exposure, count, and the test's accept and reject values."""

_WIDTH = 4
_MAX_POINTS = 112
_pack = struct.Struct(f"{_WIDTH}d").pack  # several times faster than extending an array


class EvidencePath(Struct, gc=False):
    """Holds a point for every `stride`-th step and for every decision. When it is full, half of them go."""

    values: Floats = field(default_factory=floats)
    pinned: bytearray = bytearray()
    stride: int = 1
    steps: int = 0
    complete: bool = False
    """Keep every point, for the table of steps."""

    def step(self) -> bool:
        """Counts a step of the test, and says whether its point is wanted."""
        self.steps += 1
        return not self.steps % self.stride

    def add(self, point: Point, *, pinned: bool = False) -> None:
        self.values.frombytes(_pack(*point))
        self.pinned.append(pinned)
        if len(self.pinned) > _MAX_POINTS and not self.complete:
            self._thin()

    def points(self, *, decisions: bool = True) -> list[Point]:
        rows = zip(*(self.values[column::_WIDTH] for column in range(_WIDTH)), strict=True)
        return [
            (t, count, accept, reject)
            for (t, count, accept, reject), pinned in zip(rows, self.pinned, strict=True)
            if (decisions or not pinned) and not math.isnan(accept)
        ]

    def _thin(self) -> None:
        spare_pinned = sum(self.pinned) < _MAX_POINTS // 4
        kept = [i for i, pinned in enumerate(self.pinned) if i % 2 == 0 or (pinned and spare_pinned)]
        self.values = array("d", [value for i in kept for value in self.values[_WIDTH * i : _WIDTH * (i + 1)]])
        self.pinned = bytearray(self.pinned[i] for i in kept)
        self.stride = 1 + self.steps // (_MAX_POINTS // 2)
