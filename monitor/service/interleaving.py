"""A file may hold one version after the other. A canary needs its reports and its baseline's in the order of time."""

import heapq
from collections.abc import Callable, Collection, Iterator
from operator import itemgetter

from monitor.sources.reading.contents import Part, Place
from monitor.tracking.event import Event, Key

Item = tuple[Part, Place, Event]

_MOST = 50  # campaigns, since the file is read once for each


def interleaved(items: Callable[[], Iterator[Item]], keys: Collection[Key]) -> Iterator[Item]:
    """The campaigns in `keys` come last, merged by time and then by row. Each keeps its own order."""
    if not 1 < len(keys) <= _MOST:
        yield from items()
        return
    yield from (item for item in items() if (item[2].component, item[2].campaign) not in keys)
    yield from map(itemgetter(1), heapq.merge(*(_timed(items(), key) for key in keys), key=itemgetter(0)))


def _timed(items: Iterator[Item], key: Key) -> Iterator[tuple[tuple[float, int], Item]]:
    moment = 0.0
    for done, (part, place, event) in enumerate(items):
        if event.key == key:
            moment = event.seconds or event.monitor_time or moment
            yield (moment, place if part.is_table and isinstance(place, int) else done), (part, place, event)
