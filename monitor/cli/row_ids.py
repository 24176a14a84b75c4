"""The ids that `send` gives to a table's rows."""

from collections import Counter
from collections.abc import Callable, Iterator

from msgspec import structs
from xxhash import xxh3_128_digest

from monitor.sources.reading.contents import Contents, Events, Placed
from monitor.tracking.alert import identity
from monitor.tracking.event import Key, encode

_TIES_WITHIN = 1_000_000  # rows; each further block has ids of its own, which bounds the memory


def identified(contents: Contents, unit_of: Callable[[Key], str]) -> Events:
    """All of them before any is sent, so that a bad file sends nothing."""
    events = Events()
    for part in contents.parts:
        placed = part.converted(unit_of)
        for place, event in _with_ids(placed, part.is_dated) if part.is_table else placed:
            events.add(place, event)
    return events


def _with_ids(rows: Iterator[Placed], is_dated: bool) -> Iterator[Placed]:
    """A table's rows get ids, so that one of any length can be sent again, or with more rows, and none counts twice."""
    ties: Counter[bytes] = Counter()
    for done, (place, event) in enumerate(rows):
        if event.id is not None:
            yield place, event
            continue
        # A row's notes may be edited, and a dated row's exposure shifts if an earlier one is added.
        exposure = None if is_dated else event.exposure
        content = encode(structs.replace(event, exposure=exposure, message=None, severity=None, breakdown=None))
        block, within = divmod(done, _TIES_WITHIN)
        if not within:
            ties.clear()
        ties[digest := xxh3_128_digest(content)] += 1  # a tie is another failure
        yield place, structs.replace(event, id=identity(content, ties[digest], *[block] * bool(block)))
