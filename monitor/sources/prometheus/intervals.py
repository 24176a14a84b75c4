"""A step's gains as events. Their ids depend on nothing but the source and the step, so a repeat is known."""

import math
from collections.abc import Iterator

from monitor.sources.prometheus.ledger import Entry
from monitor.tracking.event import MAX_COUNT, METERED, Event, Key

_MOST_PIECES = 100


def intervals(key: Key, entry: Entry, end: int, *, source: str, identity: str, unit: str | None) -> Iterator[Event]:
    """One event, unless the failures are too many for it. Past 10^8 in a step only their rate is kept."""
    pieces = max(math.ceil(entry.failures / MAX_COUNT), 1)
    each, rest = divmod(entry.failures, pieces)
    for piece in range(min(pieces, _MOST_PIECES)):
        yield Event(
            *key,
            type="interval",
            elapsed=entry.exposure / pieces,
            timestamp=end / 1000,
            count=each + (piece < rest),
            source=source,
            id=f"{METERED}{identity}/{end}/{piece}",
            unit=unit,
        )
