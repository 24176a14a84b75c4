"""A campaign's event log: all that it was told, in order. Its state can be made again from this alone."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Protocol

from msgspec import Struct

from monitor.tracking.event import Event


class Entry(Struct, gc=False, array_like=True):
    event: Event
    at: float
    """When the monitor took it, in seconds since 1970."""
    sent_at: float | None
    position: float
    """The campaign's exposure once it was counted. Later corrections do not move it."""

    def by_kind(self) -> list["Entry"]:
        if not self.event.breakdown:
            return [self]
        return [Entry(each, self.at, self.sent_at, self.position) for each in self.event.by_kind()]


class Shelf(Protocol):
    """Where a log's older entries are kept."""

    def read(self, start: int, stop: int) -> Iterable[Entry]: ...

    def with_failures(self, before: int) -> Iterable[tuple[int, Entry]]:
        """Newest first, each with its number."""


class Log:
    __slots__ = ("fresh", "shelf", "stored")

    def __init__(self, stored: int = 0, shelf: Shelf | None = None) -> None:
        self.stored, self.shelf = stored, shelf
        self.fresh: list[Entry] = []

    def __len__(self) -> int:
        return self.stored + len(self.fresh)

    def since(self, start: int = 0) -> Iterator[tuple[int, Entry]]:
        """Each entry with its number, from 0."""
        older = self.shelf.read(start, self.stored) if self.shelf and start < self.stored else ()
        return enumerate(chain(older, self.fresh[max(start - self.stored, 0) :]), start)

    def with_failures(self, before: int | None = None) -> Iterator[tuple[int, Entry]]:
        """The entries that have failures, newest first, starting below the number `before`."""
        before = len(self) if before is None else min(before, len(self))
        for number in range(before - 1, self.stored - 1, -1):
            if (entry := self.fresh[number - self.stored]).event.failures:
                yield number, entry
        if self.shelf:
            yield from self.shelf.with_failures(min(before, self.stored))

    def hand_over(self) -> list[Entry]:
        """Gives the fresh entries to be stored."""
        fresh, self.fresh = self.fresh, []
        self.stored += len(fresh)
        return fresh
