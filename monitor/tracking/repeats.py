"""Recognises an event that has been sent before, by its id.

    the id is                       and the event is                            it is
    among the last 1,024            anything                                    a duplicate
    older                           at the same source and exposure or time     a duplicate
    older                           the same in every field                     a duplicate
    older                           otherwise                                   new: the sender uses ids again
    of an event that is retracted   not the same in every field                 its corrected form

The latest ids are part of the state. For older ones the log is searched, but only for an event that does not lie beyond
all that its source has reported, so a stream that moves forward never pays for that.
"""

from typing import Literal

import msgspec
import numpy as np
from msgspec import Struct, field
from xxhash import xxh3_64_digest, xxh3_64_intdigest

from monitor.tracking.clock import MAX_SOURCES
from monitor.tracking.event import Event
from monitor.tracking.log import Log
from monitor.tracking.policy import ClockKind
from monitor.tracking.retractions import Retractions

MAX_IDS = 1024

Repeat = Literal["same", "differs", "id reused"]

_DIGEST = 8
_SHARDS = 32
_UNSORTED = 100_000
_encode = msgspec.msgpack.Encoder().encode


class Repeats(Struct, gc=False):
    """Ids are kept as digests, end to end: an eighth of a set's memory, and a chance match is one in 10^16."""

    shards: list[bytearray] = field(default_factory=lambda: [bytearray() for _ in range(_SHARDS)])
    """By the digest's first byte, which keeps each search short."""
    order: bytearray = bytearray()
    """The shard of each id, oldest first."""
    has_forgotten: bool = False
    highest: dict[str, float] = {}
    """Each source's highest exposure in an event with an id."""
    duplicates: int = 0
    conflicts: int = 0
    """Events that came with the id of another."""
    latest_conflict: str | None = None

    def is_recent(self, event_id: str) -> bool:
        key = xxh3_64_digest(event_id.encode())
        return self.shards[key[0] % _SHARDS].find(key) >= 0

    def may_be_old(self, event: Event) -> bool:
        if not self.has_forgotten:
            return False
        unknown_source = -1.0 if len(self.highest) < MAX_SOURCES else np.inf
        return event.exposure is None or event.exposure <= self.highest.get(event.source, unknown_source)

    def remember(self, event: Event, event_id: str) -> None:
        key, order = xxh3_64_digest(event_id.encode()), self.order
        number = key[0] % _SHARDS
        self.shards[number] += key
        order.append(number)
        if len(order) > MAX_IDS:
            del self.shards[order[0]][:_DIGEST], order[0]
            self.has_forgotten = True
        highest, exposure = self.highest, event.exposure
        if exposure is not None and exposure > highest.get(
            event.source, -1.0 if len(highest) < MAX_SOURCES else np.inf
        ):
            highest[event.source] = exposure

    def release(self, event_id: str) -> None:
        """Frees the id of a retracted event for its corrected form."""
        key = xxh3_64_digest(event_id.encode())
        number = key[0] % _SHARDS
        if (place := self.shards[number].find(key)) >= 0:
            del self.shards[number][place : place + _DIGEST]
            del self.order[[index for index, each in enumerate(self.order) if each == number][place // _DIGEST]]
        self.has_forgotten = True

    def note_conflict(self, event_id: str) -> None:
        self.conflicts, self.latest_conflict = self.conflicts + 1, event_id


class IdIndex:
    """Every id in a log, in about 30 bytes each. It is made when first needed, and is never stored."""

    def __init__(self) -> None:
        self._clear(Retractions(), "exposure")

    @property
    def weight(self) -> int:
        """Its memory, in units of 8 bytes."""
        return len(self._sorted) + 10 * len(self._unsorted)

    def find(self, event: Event, log: Log, retractions: Retractions, clock: ClockKind) -> Repeat | None:
        self._catch_up(log, retractions, clock)
        whole, name, *places = _keys(event, clock)
        if self._has(whole):
            return "same"
        if any(map(self._has, places)):
            return "differs"
        return "id reused" if self._has(name) else None

    def _clear(self, retractions: Retractions, clock: ClockKind) -> None:
        self._sorted = np.empty(0, np.uint64)
        self._unsorted: set[int] = set()
        self._covered, self._read_by = 0, (retractions, clock)

    def _catch_up(self, log: Log, retractions: Retractions, clock: ClockKind) -> None:
        if (retractions, clock) != self._read_by or self._covered > len(log):
            self._clear(retractions, clock)
        for number, entry in log.since(self._covered):
            if entry.event.id:
                keys = _keys(entry.event, clock)
                self._unsorted.update(keys[:1] if retractions.scope_of(number, entry) else keys)
                if len(self._unsorted) > _UNSORTED:
                    fresh, self._unsorted = np.sort(np.fromiter(self._unsorted, np.uint64)), set()
                    self._sorted = np.insert(self._sorted, self._sorted.searchsorted(fresh), fresh)
        self._covered = len(log)

    def _has(self, key: int) -> bool:
        if key in self._unsorted:
            return True
        place = self._sorted.searchsorted(np.uint64(key))
        return bool(place < len(self._sorted) and int(self._sorted[place]) == key)


def _keys(event: Event, clock: ClockKind) -> list[int]:
    """Digests of the event's content, of its id, and of its id at each place that it gives."""
    name, seconds = event.id, event.seconds
    # A sender that tries again may stamp the event anew, which is no change where the exposure says when it was.
    by_exposure = event.exposure is not None and clock == "exposure"
    when = (event.exposure,) if by_exposure else (event.elapsed, seconds)
    what = event.type, event.failures, event.signature, event.severity, event.message, event.url, event.select
    parts: list[object] = [(name, event.source, when, what), name]
    if event.exposure is not None:
        parts.append((name, event.source, event.exposure))
    if seconds is not None:
        parts.append((name, event.source, None, seconds))
    return [xxh3_64_intdigest(_encode(each)) for each in parts]
