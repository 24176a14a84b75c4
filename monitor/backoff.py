"""Waits between retries."""

import random


class Backoff:
    """Doubles up to a ceiling. The jitter keeps instances from retrying in step."""

    def __init__(self, first: float, longest: float) -> None:
        self._first, self._longest, self._next = first, longest, first

    def take(self) -> float:
        wait, self._next = self._next, min(2 * self._next, self._longest)
        return wait * random.uniform(0.8, 1.0)

    def reset(self) -> None:
        self._next = self._first
